"""Draws a problem in two variables from a run's `landscape`, which holds its functions on a grid."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from alm_bench.report.figures.style import BLACK, BLUE, DASHES, GREEN, ORANGE, PURPLE, SKY_BLUE

INFEASIBLE_GREY = "0.85"
"""The colour of the region that an inequality or a bound forbids."""
_CURVE_COLOURS = (BLACK, BLUE, GREEN, PURPLE, ORANGE)
"""The colours of the constraints' curves, which are those that the path and the objective's contours leave free."""

Landscape = dict[str, Any]
"""The grid's coordinates `x1` and `x2`, the bounds, and the objective and the constraints on the grid."""


def draw_objective(axes: Axes, landscape: Landscape) -> None:
    """Draw the contours of the objective, unless it is constant or undefined on the whole grid."""
    objective = _masked_grid(landscape["objective"])
    varies = objective.count() > 0 and objective.max() > objective.min()
    if not varies:
        return

    # Levels at quantiles spread over the picture, however steep the objective is in a part of it.
    levels = np.unique(np.quantile(objective.compressed(), np.linspace(0.02, 0.98, 14)))
    contours = axes.contour(
        landscape["x1"], landscape["x2"], objective, levels, colors=SKY_BLUE, linewidths=0.6, linestyles="-"
    )
    axes.clabel(contours, levels[::3], fmt="%.3g", fontsize=7, zorder=1)


def draw_constraints(axes: Axes, landscape: Landscape) -> dict[str, Line2D]:
    """Shade what the inequalities forbid, and draw the curve of each constraint that crosses the picture.

    Returns a handle for the legend of each curve, by the name of its constraint. Each inequality is shaded on its own,
    since the grid is too coarse for the kinks of their maximum.
    """
    if landscape["inequality_excess"]:  # a landscape of an earlier release has only that maximum
        _shade_where_positive(axes, landscape, _masked_grid(landscape["inequality_excess"]))

    handles: dict[str, Line2D] = {}
    for constraint in _constraints(landscape):
        sides = [_masked_grid(side) for side in constraint["sides"]]
        if not constraint["equality"]:
            for side in sides:
                _shade_where_positive(axes, landscape, side)

        crossing_sides = [side for side in sides if _changes_sign(side)]
        if not crossing_sides:
            continue

        colour = _CURVE_COLOURS[len(handles) % len(_CURVE_COLOURS)]
        dashes = DASHES[len(handles) % len(DASHES)]
        width = 1.6 if constraint["equality"] else 1.0
        for side in crossing_sides:
            axes.contour(
                landscape["x1"], landscape["x2"], side, [0], colors=colour, linewidths=width, linestyles=[dashes]
            )
        (handle,) = axes.plot([], [], color=colour, linewidth=width, linestyle=dashes)
        handles[constraint["name"]] = handle
    return handles


def draw_bounds(axes: Axes, landscape: Landscape) -> None:
    """Shade the strips between the edges of the picture and the bounds that lie within it."""
    for variable, key in enumerate(("x1", "x2")):
        shade_strip = axes.axvspan if key == "x1" else axes.axhspan
        low_edge = landscape[key][0]
        high_edge = landscape[key][-1]
        lower = landscape["lower"][variable]
        upper = landscape["upper"][variable]

        if lower is not None and lower > low_edge:
            shade_strip(low_edge, lower, color=INFEASIBLE_GREY, linewidth=0, zorder=0)
        if upper is not None and upper < high_edge:
            shade_strip(high_edge, upper, color=INFEASIBLE_GREY, linewidth=0, zorder=0)


def _constraints(landscape: Landscape) -> list[dict[str, Any]]:
    """Return the constraints, each with its `name`, whether it is an `equality`, and a grid for each of its `sides`."""
    if "constraints" in landscape:
        return landscape["constraints"]

    # A landscape of an earlier release has only its equalities, without their names.
    return [
        {"name": f"equality {number}", "equality": True, "sides": [grid]}
        for number, grid in enumerate(landscape["equalities"], 1)
    ]


def _masked_grid(values: list[list[float | None]]) -> Any:
    """Return a stored grid as an array in which the undefined values are masked."""
    return np.ma.masked_invalid(np.array(values, dtype=float))


def _changes_sign(grid: Any) -> bool:
    return grid.count() > 0 and grid.min() < 0 < grid.max()


def _shade_where_positive(axes: Axes, landscape: Landscape, excess: Any) -> None:
    if excess.count() > 0 and excess.max() > 0:
        axes.contourf(landscape["x1"], landscape["x2"], excess, [0, excess.max()], colors=INFEASIBLE_GREY, zorder=0)
