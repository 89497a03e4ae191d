"""The polynomial and piecewise linear costs of generators and DC lines."""

from typing import NamedTuple

import casadi
import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.errors import InputError
from alm_bench.registry.grids.layout import Layout, Symbols
from alm_bench.registry.grids.matpower import Table
from alm_bench.registry.terms import Terms

_PIECEWISE_LINEAR = 1
"""MATPOWER's model of a cost that is given by points (power, cost)."""
_POLYNOMIAL = 2
"""MATPOWER's model of a cost that is given by coefficients, the highest degree first."""
_FIRST_PARAMETER = 4
"""The column of a table of costs in which the points or coefficients begin, counted from 0."""
_ROUNDING = 1e-5
"""Published points are rounded. One may lie this far below another segment's line, as a share of the largest cost."""


class Costs:
    """Gathers the terms of the objective, and those of the rows that piecewise linear costs add."""

    def __init__(self, x: Layout, c: Layout, base: float) -> None:
        self._x = x
        self._c = c
        self._base = base
        self.objective: list[Terms] = []
        self.constraints: list[Terms] = []

    def add(self, table: Table, *, units: Table, in_service: Table, outputs: dict[str, Indices]) -> None:
        """Add the costs in a table, for those generators or DC lines that are in service.

        `outputs` has the places in x of each kind of power that may cost something. The table has a row for each
        of the `units` for the first kind, and perhaps as many again for the second.
        """
        unit_count = len(units)
        if len(table) not in (unit_count, len(outputs) * unit_count):
            line = int(table.lines[0]) if len(table) else None
            noun = "generators" if units.name == "gen" else "DC lines"
            raise InputError(f"`{table.name}` has {len(table)} rows for {unit_count} {noun}", table.file, line)

        for k, (name, output) in enumerate(outputs.items()):
            rows_before = k * unit_count
            if rows_before >= len(table):
                break
            costs = table.where(np.isin(table.numbers - rows_before, in_service.numbers))
            is_polynomial = costs["model"] == _POLYNOMIAL
            is_piecewise = costs["model"] == _PIECEWISE_LINEAR
            costs.refuse(~(is_polynomial | is_piecewise), "the model must be 1 or 2")

            self._add_polynomials(costs.where(is_polynomial), output[is_polynomial])
            if is_piecewise.any():
                labels = in_service.numbers[is_piecewise]
                self._add_piecewise_linear(costs.where(is_piecewise), output[is_piecewise], name, labels)

    def _add_polynomials(self, costs: Table, output: Indices) -> None:
        """Add polynomial costs to the objective, by Horner's rule."""
        coefficients = _parameters(costs, columns_each=1, noun="coefficients")
        counts = costs["n"].astype(int)
        units = np.arange(len(costs))

        symbols = Symbols()
        power = symbols.add_variable(output)
        polynomial = casadi.SX(0)
        for degree in reversed(range(counts.max(initial=0))):
            of_degree = np.where(degree < counts, coefficients[units, counts - 1 - degree], 0.0)
            polynomial = polynomial * power + symbols.add_number(of_degree * self._base**degree)
        self.objective.append(symbols.terms((polynomial, _objective_rows(costs))))

    def _add_piecewise_linear(self, costs: Table, output: Indices, name: str, labels: Vector) -> None:
        """Add piecewise linear costs.

        As in MATPOWER, each cost is a variable that lies above the line of each of its segments, which is smooth.
        """
        segments = _segments(costs, self._base)

        # The variable counts in units of the steepest slope, so that it is of the size of a power, like the others.
        steepest = np.nanmax(np.abs(segments.slope), axis=1)
        scale = np.where(steepest > 0, steepest, 1.0)
        start = segments.highest_cost / scale
        scaled_costs = self._x.add(f"cost_{name}", labels, lower=-np.inf, upper=np.inf, start=start)

        symbols = Symbols()
        cost = symbols.add_number(scale) * symbols.add_variable(scaled_costs)
        self.objective.append(symbols.terms((cost, _objective_rows(costs))))

        # Each segment has the row: scaled cost − slope·power ≥ intercept.
        unit, segment = np.nonzero(np.isfinite(segments.slope))
        row_labels = [f"{label},{number}" for label, number in zip(labels[unit], segment + 1, strict=True)]
        intercept = segments.intercept[unit, segment] / scale[unit]
        rows = self._c.add(f"segment_{name}", row_labels, lower=intercept, upper=np.inf)

        symbols = Symbols()
        slope = symbols.add_number(segments.slope[unit, segment] / scale[unit])
        power = symbols.add_variable(output[unit])
        scaled_cost = symbols.add_variable(scaled_costs[unit])
        self.constraints.append(symbols.terms((scaled_cost - slope * power, rows)))


class _Segments(NamedTuple):
    """The lines of piecewise linear costs. The matrices have a row for each cost, with NaN after its last segment."""

    slope: Vector
    intercept: Vector
    highest_cost: Vector
    """The highest of each cost's points."""


def _segments(costs: Table, base: float) -> _Segments:
    """Return the lines between the points of piecewise linear costs, and refuse a cost that is not convex."""
    costs.refuse(costs["n"] < 2, "a piecewise linear cost needs at least 2 points")
    points = _parameters(costs, columns_each=2, noun="points")
    power = points[:, 0::2] / base
    cost = points[:, 1::2]
    costs.refuse(np.any(np.diff(power) <= 0, axis=1), "the points must be in the order of rising power")

    slope = np.diff(cost) / np.diff(power)
    intercept = cost[:, :-1] - slope * power[:, :-1]

    tolerance = _ROUNDING * np.nanmax(np.abs(cost), axis=1, keepdims=True)
    for k in range(slope.shape[1]):
        line_at_points = slope[:, [k]] * power + intercept[:, [k]]
        has_point_below = np.any(line_at_points - cost > tolerance, axis=1)
        costs.refuse(has_point_below, "a piecewise linear cost must be convex, and the slopes of this one fall")
    return _Segments(slope=slope, intercept=intercept, highest_cost=np.nanmax(cost, axis=1))


def _parameters(costs: Table, columns_each: int, noun: str) -> Vector:
    """Return the n coefficients or points of each row, with NaN after them. `noun` names them in errors."""
    parameters = costs.values[:, _FIRST_PARAMETER:]
    largest_n = parameters.shape[1] // columns_each
    costs.refuse(~np.isin(costs["n"], np.arange(largest_n + 1)), f"n is not the number of its {noun}")

    width = columns_each * largest_n
    parameters = parameters[:, :width]
    is_used = np.arange(width) < columns_each * costs["n"][:, None]
    costs.refuse(np.any(is_used & ~np.isfinite(parameters), axis=1), f"it needs n finite {noun}")
    return np.where(is_used, parameters, np.nan)


def _objective_rows(costs: Table) -> Indices:
    """Return the row of the objective, which has only the row 0, for each cost."""
    return np.zeros(len(costs), np.intp)
