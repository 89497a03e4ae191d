"""Checks the two derivatives that a method's `penalty`, `equality_penalty` or `proximal_term` returns."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.derivatives.check import Comparison, Mismatch
from alm_bench.errors import describe_exception
from alm_bench.methods.loop.subproblem import Terms

Term = Callable[[Vector, Vector, float], Terms]
"""A hook, with its answer checked: (values, multipliers, ρ) → the terms and their two derivatives."""

_VALUES = 0.27, -0.27, 0.031, -0.031, 1.9, -1.9, 0.0023, -0.0023
_RHOS = 3.0, 70.0
_MULTIPLIERS = {"penalty": (0.6, 13.0), "equality_penalty": (0.6, -13.0), "proximal_term": (0.6, -13.0)}
_ARGUMENTS = {"penalty": ("g", "mu"), "equality_penalty": ("h", "lam"), "proximal_term": ("x", "centre")}


class TermReport(NamedTuple):
    """`fault` names the worst value, if one is wrong. `obstacle` says why the hook could not be tested, if so."""

    hook: str
    points: int = 0
    fault: str = ""
    obstacle: str = ""


def _one_row(term: Term, multiplier: float, rho: float, value: Vector) -> Vector:
    return np.concatenate(term(value.copy(), np.array([multiplier]), rho))


def _mismatches(term: Callable[[Vector], Vector], value: Vector) -> list[Mismatch]:
    free = np.full(1, np.inf)
    return Comparison(lambda v: term(v)[:2], lambda v: term(v)[1:, None], -free, free).at(value, abs(value)).mismatches


@np.errstate(all="ignore")
def check_term(hook: str, new_term: Callable[[], Term]) -> TermReport:
    """`hook` is its name, as in Mine.penalty. `new_term` gives it without the state that earlier calls left."""
    name = hook.rpartition(".")[2]
    letter, weight = _ARGUMENTS[name]
    faults: list[tuple[int, float, int, Mismatch, str]] = []
    points = 0
    for rho, multiplier in product(_RHOS, _MULTIPLIERS[name]):
        term = partial(_one_row, new_term(), multiplier, rho)
        for value in _VALUES:
            try:
                points += bool(np.isfinite(term(np.array([value]))).all())
                found = _mismatches(term, np.array([value]))
            except Exception as error:  # it may need the arrays of a real problem; a run will show a true fault
                return TermReport(hook, obstacle=describe_exception(error))
            place = f"{letter} = {value:g}, {weight} = {multiplier:g}, rho = {rho:g}"
            faults += [(each.row, -round(each.severity, 2), len(faults), each, place) for each in found]
    if not faults:
        return TermReport(hook, points)
    *_, worst, place = min(faults)  # a wrong first derivative makes the second look wrong too
    said = f"is {worst.supplied + 0:.6g} at {place}, but finite differences give {worst.measured + 0:.6g}"
    return TermReport(hook, points, f"`{hook}` is wrong: its {('first', 'second')[worst.row]} derivative {said}")
