"""Figures: profiles, traces, paths and sweeps."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from alm_bench.model.run import Run
from alm_bench.report.profiles import Profile
from alm_bench.report.results import Results
from alm_bench.report.summary import SHIFTS, shifted_geometric_mean
from alm_bench.report.table import one_line

# The colours of Okabe and Ito, without yellow. With 7 colours, 4 dashes and 13 markers, neighbours differ in all
# three, and the marker alone tells 13 methods apart in greyscale.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
_MARKERS = "os^Dvx*P<+>ph"
_MOST_IN_LEGEND = 40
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
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def style_of(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 5.5,
        "markerfacecolor": "white" if index % 2 else None,
        "linewidth": 1.4,
    }


def saved(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with warnings.catch_warnings(), matplotlib.rc_context(STYLE):
        warnings.simplefilter("ignore")  # about glyphs that the font lacks
        figure.savefig(content, format=kind, dpi=160, metadata=undated)
    figure.set_layout_engine("none")  # laid out once is enough
    return content.getvalue()


def _tick(value: float, position: int) -> str:
    exponent = round(np.log10(value))
    power = "10" + str(exponent).translate(_SUPERSCRIPTS)
    return power if abs(exponent) > 3 and np.isclose(value / 10.0**exponent, 1) else f"{value:g}"


def _logarithmic(axes: Axes, which: str, base: int = 10) -> None:
    getattr(axes, f"set_{which}scale")("log", base=base)
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(base, numticks=10))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_formatter(NullFormatter())


def _legend(figure: Figure, lines: dict[str, Any]) -> None:
    labels = ["\n".join(textwrap.wrap(one_line(label), 30, max_lines=3)) for label in lines][:_MOST_IN_LEGEND]
    handles = list(lines.values())[:_MOST_IN_LEGEND]
    size = 9 if len(labels) <= 16 else 6
    if labels:
        figure.legend(handles, labels, loc="outside right center", frameon=False, handlelength=3.5, fontsize=size)


@matplotlib.rc_context(STYLE)
def profile_figure(profile: Profile, methods: Sequence[str]) -> Figure:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    relative = profile.name.startswith("performance")
    steps = [value for value in profile.breakpoints() if value > 0] or [1.0]
    low, high = 1.0 if relative else steps[0] / 1.5, max(steps[-1] * 1.3, 2.0 * relative)
    lines = {}
    for method, values in profile.measures.items():
        index = methods.index(method)
        marks = low * (high / low) ** ((np.arange(6) + (index + 0.5) / len(methods)) / 6)  # staggered
        x = np.unique(np.concatenate([[low, high], [value for value in values if value > low], marks]))
        y = np.searchsorted(values, x, side="right") / profile.cases
        places = np.searchsorted(x, marks).tolist()
        (lines[method],) = axes.plot(x, y, drawstyle="steps-post", markevery=places, **style_of(index))
    _logarithmic(axes, "x", 2 if relative and high < 5000 else 10)
    axes.set(
        xlim=(low, high), ylim=(0, 1.02), xlabel=profile.axis, ylabel="fraction of problems solved", title=profile.title
    )
    axes.grid(alpha=0.25)
    _legend(figure, lines)
    return figure


@matplotlib.rc_context(STYLE)
def trace_figure(title: str, runs: Sequence[Run], methods: Sequence[str]) -> Figure:
    """Violation, optimality and penalty against the iteration. Zero is drawn at 1e-17."""
    figure = Figure((11, 3.6), layout="constrained")
    figure.suptitle(one_line(title))
    lines = {}
    for axes, key in zip(figure.subplots(1, 3), ("violation", "optimality", "penalty"), strict=True):
        for run in runs:
            values = np.clip(np.array([row.get(key) for row in run.trace or []], dtype=float), 1e-17, 1e100)
            k, every = [row["k"] for row in run.trace or []], max(1, len(values) // 12)
            (lines[run.method],) = axes.plot(k, values, markevery=every, **style_of(methods.index(run.method)))
        if not np.isfinite(axes.dataLim.intervaly).all():
            axes.set_ylim(0.1, 10)
        _logarithmic(axes, "y")
        axes.set(xlabel="outer iteration", title=key)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.grid(alpha=0.25)
    _legend(figure, lines)
    return figure


@matplotlib.rc_context(STYLE)
def path_figure(title: str, run: Run) -> Figure:
    """The iterates over the contours of f. What is infeasible is grey, and an equality is a black curve."""
    assert run.landscape is not None
    x1, x2 = np.array(run.landscape["x1"]), np.array(run.landscape["x2"])
    figure = Figure((5.4, 4.8), layout="constrained")
    axes = figure.subplots()

    def grid(values: Any) -> Any:
        return np.ma.masked_invalid(np.array(values, dtype=float))

    objective = grid(run.landscape["objective"])
    if objective.count() and objective.max() > objective.min():
        levels = np.unique(np.quantile(objective.compressed(), np.linspace(0.02, 0.98, 14)))
        contours = axes.contour(x1, x2, objective, levels, colors=_COLOURS[6], linewidths=0.7)
        axes.clabel(contours, levels[::3], fmt="%.3g", fontsize=7)
    if (values := run.landscape["inequality_excess"]) and (excess := grid(values)).count() and excess.max() > 0:
        axes.contourf(x1, x2, excess, [0, excess.max()], colors="0.85")
    for residual in map(grid, run.landscape["equalities"]):
        if residual.count() and residual.min() < 0 < residual.max():
            axes.contour(x1, x2, residual, [0], colors="black", linewidths=1.3)
    for i, ends in enumerate([x1[[0, -1]], x2[[0, -1]]]):
        for limit, end, side in ((run.landscape["lower"][i], ends[0], 1), (run.landscape["upper"][i], ends[1], -1)):
            if limit is not None and side * (limit - end) > 0:
                (axes.axhspan if i else axes.axvspan)(end, limit, color="0.85", linewidth=0, zorder=0)

    path = np.array([row["x"] for row in run.trace or []], dtype=float)
    axes.plot(*path.T, "o-", color=_COLOURS[1], markersize=3.5, linewidth=1.1, label="iterates")
    axes.plot(*path[0], "s", color="black", markerfacecolor="white", label="start")
    axes.plot(*path[-1], "*", color="black", markersize=11, label="end")
    axes.fill([], [], color="0.85", label="infeasible")
    axes.set(xlim=x1[[0, -1]], ylim=x2[[0, -1]], xlabel="x1", ylabel="x2")
    axes.set_title(textwrap.fill(one_line(title), 55), fontsize=10)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


@matplotlib.rc_context(STYLE)
def sweep_figure(results: Results, family: str, parameter: str) -> Figure:
    """One line for each setting of the other swept parameters."""
    members = results.sweeps[family]
    values = list(dict.fromkeys(str(swept[parameter]) for swept in members.values()))
    numeric = all(type(swept[parameter]) in (int, float) for swept in members.values())
    cases = [
        runs for runs in results.by_case.values() if all(label in runs and runs[label].solved for label in members)
    ]

    def others(label: str) -> str:
        return ", ".join(
            f"{key}={value}".removesuffix(".0") for key, value in members[label].items() if key != parameter
        )

    def place(label: str) -> float:
        return members[label][parameter] if numeric else values.index(str(members[label][parameter]))

    def cost(label: str) -> float | None:
        costs = [runs[label].function_evaluations or 0 for runs in cases]
        return shifted_geometric_mean(costs, SHIFTS["function_evaluations"])

    figure = Figure((10, 3.8), layout="constrained")
    figure.suptitle(one_line(f"{family}: sweep of {parameter}"))
    left, right = figure.subplots(1, 2)
    lines = {}
    settings = list(dict.fromkeys(map(others, members)))
    ordered = sorted(members, key=lambda label: (settings.index(others(label)), place(label)))
    for index, (setting, group) in enumerate(groupby(ordered, others)):
        labels, style = list(group), style_of(index)
        x = [place(label) for label in labels]
        left.plot(x, [sum(run.solved for run in results.by_method[label]) for label in labels], **style)
        (lines[setting],) = right.plot(x, np.array([cost(label) for label in labels], dtype=float), **style)
    left.set(ylabel="solved", ylim=(0, 1.05 * len(results.by_case)))
    left.yaxis.set_major_locator(MaxNLocator(integer=True))
    right.set_ylabel("function evaluations")
    right.set_title(f"shifted geometric mean on the {len(cases)} that all solved", fontsize=9)
    places = sorted({place(label) for label in members})
    for axes in left, right:
        if numeric and places[0] > 0 and places[-1] >= 20 * places[0]:
            _logarithmic(axes, "x")
        if not numeric or len(places) <= 8:
            axes.set_xticks(places, [f"{value:g}" for value in places] if numeric else list(map(one_line, values)))
        axes.set_xlabel(parameter)
        axes.grid(alpha=0.25)
    _legend(figure, {setting: line for setting, line in lines.items() if setting})
    return figure
