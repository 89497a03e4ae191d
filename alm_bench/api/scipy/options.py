"""The options of SLSQP and trust-constr, in our terms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from alm_bench.api.notices import warn
from alm_bench.api.solving import Method, configured
from alm_bench.arrays import Vector
from alm_bench.errors import InputError, shorten
from alm_bench.model.settings import fold
from alm_bench.model.solver import Solver

_TOLERANCES = (("ftol", "gtol"), ("tol",), ("xtol", "barrier_tol"))
"""SciPy's tolerances in groups. The first group of which one is given decides."""
_ALWAYS_SCIPYS = ("tol", "maxiter", "disp")
"""These keep SciPy's meaning even if the method has a parameter of the same name."""
_SCIPYS = {
    "ftol",
    "gtol",
    "tol",
    "xtol",
    "barrier_tol",
    "maxiter",
    "disp",
    "iprint",
    "verbose",
    "eps",
    "finite_diff_rel_step",
    "workers",
    "sparse_jacobian",
    "factorization_method",
    "initial_tr_radius",
    "initial_constr_penalty",
    "initial_barrier_parameter",
    "initial_barrier_tolerance",
}
"""The options of SLSQP and trust-constr. They are accepted without a warning, though some have no effect here."""

_DEFAULT_TOLERANCE = 1e-8
"""The solver aims for this if no tolerance is given, as in `solve`."""
_TIGHTEST_ACCEPT = 1e-6
"""The verdict accepts this, as in `solve`, unless the tolerance is looser."""
_LOOSEST_ACCEPT = 0.1
"""The verdict accepts no more than this, however loose the tolerance."""
_TIGHTEST = 1e-12
"""People ask for ftol=1e-20 to mean "as far as it goes". To chase that would only use up the iterations."""
_TIGHTEST_BY_DIFFERENCES = 1e-9
"""The tightest tolerance if any first derivative comes from finite differences, whose error would hide more."""
_USUAL_STEP = 1e-7
"""A step for differences of at most this is about SciPy's default, and so expresses no wish for long steps."""


@dataclass(frozen=True)
class Options:
    """The solver and the conditions of one call of `minimize`."""

    solver: Solver
    label: str
    tolerance: float
    accept: float
    iterations: int | None
    verbosity: int
    """1 for a closing report, and 2 for a line at each iteration too."""
    least_steps: tuple[Vector, Vector]
    """The least steps for finite differences: absolute, and relative to x."""


def read_options(method: Method, params: dict[str, Any], options: dict[str, Any], n: int, differenced: bool) -> Options:
    """Translate the `options` of `minimize`. One that is a parameter of the method is added to its `params`."""
    for_method = {key: value for key, value in options.items() if _is_parameter(method, params, key, value)}
    unknown = [key for key in options if key not in for_method and key not in _SCIPYS]
    if unknown:
        warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning)

    options = {key: value for key, value in options.items() if value is not None}
    solver, label = configured(method, params | for_method)
    if label == "accelerated" and "initial_barrier_parameter" in options:
        barrier = {"mu0": options["initial_barrier_parameter"]}
        solver, _ = configured(method, barrier | params | for_method)

    asked = _asked_tolerance(options)
    accept = min(max(_TIGHTEST_ACCEPT, asked), _LOOSEST_ACCEPT)
    tightest = _TIGHTEST_BY_DIFFERENCES if differenced else _TIGHTEST
    tolerance = max(min(asked, accept / 10), tightest)

    iterations = None
    if "maxiter" in options:
        iterations = int(np.clip(_number(options, "maxiter"), 0, 1e9))

    verbosity = _number(options, "verbose")
    slsqp_verbosity = _number(options, "iprint", default=1) if options.get("disp") else 0
    verbosity = max(verbosity, slsqp_verbosity)

    for_scipy = {key: value for key, value in options.items() if key not in for_method}
    least_steps = (_least_steps(for_scipy, "eps", n), _least_steps(for_scipy, "finite_diff_rel_step", n))
    return Options(solver, label, tolerance, accept, iterations, int(verbosity), least_steps)


def _is_parameter(method: Method, params: dict[str, Any], key: str, value: Any) -> bool:
    """Return whether an option is meant for the method. A baseline or a function lists no fields, so it is tried."""
    if key in _ALWAYS_SCIPYS:
        return False
    try:
        configured(method, params | {key: value})
    except InputError:
        if key in _SCIPYS:
            return False
        # A parameter with a bad value is passed on too, so that the user hears of it.
        solver, _ = configured(method, params)
        return any(fold(key) == fold(field) for field in type(solver).model_fields)
    return True


def _asked_tolerance(options: dict[str, Any]) -> float:
    """Return the tightest positive tolerance of the first group that has one."""
    for group in _TOLERANCES:
        values = [_number(options, key) for key in group]
        positive = [value for value in values if value > 0]
        if positive:
            return min(positive)
    return _DEFAULT_TOLERANCE


def _least_steps(options: dict[str, Any], key: str, n: int) -> Vector:
    """Return the step that an option asks for in each variable, or zero where it is no longer than usual."""
    steps = np.abs(_numbers(options, key, 0.0, n))
    return np.where(steps > _USUAL_STEP, steps, 0.0)


def _number(options: dict[str, Any], key: str, default: float = 0.0) -> float:
    return float(_numbers(options, key, default, 1)[0])


def _numbers(options: dict[str, Any], key: str, default: float, size: int) -> Vector:
    """Read an option that is one number, or `size` of them."""
    try:
        numbers = np.asarray(options.get(key, default), dtype=float).ravel()
        return np.broadcast_to(numbers, size)
    except (TypeError, ValueError):
        raise InputError(f"the option `{key}` must be a number, not {shorten(options[key])}") from None
