"""What all figures share: their sizes, colours, logarithmic axes and legends."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from alm_bench.report.table import one_line

# The colours of Okabe and Ito, without yellow.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
BLACK = "#000000"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"

_COLOURS = (BLUE, VERMILION, GREEN, BLACK, PURPLE, ORANGE, SKY_BLUE)
"""The colours of lines. With 7 colours, 4 dashes and 13 markers, neighbouring lines differ in all three."""
DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
"""The patterns of lines: solid, dashed, dotted, and dashes with dots."""
_MARKERS = "os^Dvx*P<+>ph"
"""The markers of lines, which alone tell 13 methods apart in greyscale."""

STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,  # a label with $ signs stays text
    "text.usetex": False,
    "svg.hashsalt": "alm-bench",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": False,
}
"""Matplotlib's settings for every figure."""
COLUMN_STYLE: Any = {"font.size": 8, "axes.titlesize": 8, "figure.titlesize": 8}
"""The further settings for a figure in one column of a paper."""

_COLUMN_INCHES = 3.2
"""The width of a figure in a column: a little under the narrowest of the usual ones, so that type is not shrunk."""
_CHARACTERS_IN_A_COLUMN = 42
"""The length at which a title or a label is wrapped in a figure for a column."""
_CHARACTERS_PER_INCH = 9.5
"""The same length in a wider figure, for each inch of its width."""

_MOST_IN_LEGEND = 40
"""The most lines that a legend names."""
_MOST_IN_LARGE_TYPE = 16
"""A legend that names more lines than this is set in smaller type."""
_MOST_ABREAST = 5
"""The most columns of a legend below a figure."""
_WIDEST_LEGEND = 0.97
"""The largest share of a figure's width that a legend below it may take."""

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
"""The translation of an exponent into raised characters."""

Line = dict[str, Any]
"""The data of one line: a `label`, perhaps its `latex`, the `index` of its style, and its numbers."""


def style_of(index: int) -> dict[str, Any]:
    """Return the keyword arguments of `plot` for the line with this index."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": DASHES[index % len(DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 5.5,
        "markerfacecolor": "white" if index % 2 == 1 else None,
        "linewidth": 1.4,
    }


def new_figure(
    title: str, *, panels: int, column: bool, page_size: tuple[float, float], stacked_height: float
) -> tuple[Figure, list[Axes]]:
    """Return an empty figure with its title, and its panels.

    The panels stand side by side in a figure of `page_size`. In a `column` they are stacked, and each has the
    `stacked_height`. Sizes are in inches.
    """
    if column:
        figure = Figure((_COLUMN_INCHES, 0.5 + panels * stacked_height), layout="constrained")
        grid = figure.subplots(nrows=panels, sharex=True, squeeze=False)
    else:
        figure = Figure(page_size, layout="constrained")
        grid = figure.subplots(ncols=panels, squeeze=False)
    all_axes = list(grid.ravel())

    if title and panels > 1:
        figure.suptitle(wrapped(title, figure))
    elif title:
        all_axes[0].set_title(wrapped(title, figure))
    return figure, all_axes


def _is_narrow(figure: Figure) -> bool:
    return figure.get_figwidth() <= _COLUMN_INCHES


def wrapped(text: str, figure: Figure) -> str:
    """Return the text broken into lines that fit the figure's width."""
    if _is_narrow(figure):
        return textwrap.fill(one_line(text), _CHARACTERS_IN_A_COLUMN)
    return textwrap.fill(one_line(text), int(_CHARACTERS_PER_INCH * figure.get_figwidth()))


def make_logarithmic(axes: Axes, which: Literal["x", "y"], base: int = 10, span: float = np.inf) -> None:
    """Give one axis a logarithmic scale, and ticks that are labelled in plain text.

    `span` is the ratio of the axis's ends. If it is under two decades, there are ticks at 2 and 5 too.
    """
    axis: Any
    if which == "x":
        axes.set_xscale("log", base=base)
        axis = axes.xaxis
    else:
        axes.set_yscale("log", base=base)
        axis = axes.yaxis

    multiples = (1, 2, 5) if base == 10 and span < 100 else (1,)
    most_ticks = 6 if _is_narrow(axes.figure) else 10  # type: ignore[arg-type]
    axis.set_major_locator(LogLocator(base, multiples, numticks=most_ticks))
    axis.set_major_formatter(FuncFormatter(_tick_label))
    axis.set_minor_formatter(NullFormatter())


def _tick_label(value: float, position: int) -> str:
    """Return a tick's label: a power of ten such as 10⁻⁶ if it is far from 1, and otherwise the plain number."""
    exponent = round(np.log10(value))
    is_power_of_ten = np.isclose(value / 10.0**exponent, 1)
    if is_power_of_ten and abs(exponent) > 3:
        return "10" + str(exponent).translate(_SUPERSCRIPTS)
    return f"{value:g}"


def add_legend(figure: Figure, lines: Sequence[Line], handles: Sequence[Any], place: str) -> None:
    """Add a legend that gives each handle the label of its line. `place` is right, below, inside or none."""
    lines = lines[:_MOST_IN_LEGEND]
    handles = handles[:_MOST_IN_LEGEND]
    if not lines or place == "none":
        return

    texts = [_legend_text(line) for line in lines]
    look = _legend_look(figure, len(lines), place)

    def add_to(owner: Figure | Axes, location: Any, abreast: int = 1) -> Legend:
        # Matplotlib before 3.10 drops a label that starts with an underscore, so the true texts are set afterwards.
        legend = owner.legend(handles, ["x"] * len(texts), loc=location, ncols=abreast, **look)
        for stand_in, properties in zip(legend.get_texts(), texts, strict=True):
            stand_in.set(**properties)
        return legend

    if place == "inside":
        add_to(figure.axes[0], "best")
        return
    if place == "right":
        add_to(figure, "outside right center")
        return

    # Below the figure, the legend has as many columns as fit.
    for abreast in range(min(len(lines), _MOST_ABREAST), 0, -1):
        legend = add_to(figure, "outside lower center", abreast)
        if abreast == 1 or legend.get_window_extent().width <= _WIDEST_LEGEND * figure.bbox.width:
            break
        legend.remove()

    if _is_narrow(figure):  # a long legend must not squeeze the panels
        legend_inches = legend.get_window_extent().height / figure.dpi
        figure.set_figheight(figure.get_figheight() + legend_inches)


def _legend_text(line: Line) -> dict[str, Any]:
    """Return the properties of a line's text in a legend: its LaTeX if Matplotlib can set that, or else its label."""
    if _is_mathtext(line.get("latex")):
        return {"text": line["latex"], "parse_math": True}
    label = textwrap.fill(one_line(line["label"]), width=30, max_lines=3)
    return {"text": label, "parse_math": False}


def _is_mathtext(latex: str | None) -> bool:
    """Return whether Matplotlib can set this LaTeX. Outside dollar signs it knows no commands and no braces."""
    if not latex:
        return False
    outside_math = re.sub(r"\$.*?\$", "", latex)
    if re.search(r"[\\{}]", outside_math):
        return False

    try:
        MathTextParser("path").parse(latex)
    except ValueError:
        return False
    return True


def _legend_look(figure: Figure, line_count: int, place: str) -> dict[str, Any]:
    """Return the keyword arguments of `legend` that set its frame, its type and its spacing."""
    has_frame = place == "inside"
    if _is_narrow(figure):
        return {"frameon": has_frame, "handlelength": 2.6, "fontsize": 7, "columnspacing": 1.0}

    font_size = 9 if line_count <= _MOST_IN_LARGE_TYPE else 6
    return {"frameon": has_frame, "handlelength": 3.5, "fontsize": font_size, "columnspacing": 2.0}
