"""SciPy's ways to state bounds and constraints, as rows cl ≤ c(x) ≤ cu."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from alm_bench.model.arrays import Vector
from alm_bench.model.errors import InputError


def as_array(matrix: Any) -> Vector:
    """A number, array, sparse matrix or linear operator as a 2-D array."""
    if hasattr(matrix, "matvec"):
        matrix = matrix @ np.eye(matrix.shape[1])
    return np.atleast_2d(np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=float))


@dataclass(frozen=True)
class Block:
    """Some rows. `hessian(x, y)` is Σ yᵢ∇²cᵢ; a derivative that was not given is None."""

    values: Callable[[Vector], Any]
    jacobian: Callable[[Vector], Any] | None
    hessian: Callable[[Vector, Vector], Any] | None
    lower: Vector
    upper: Vector


def variable_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if bounds is None:
        bounds = Bounds()
    if not isinstance(bounds, Bounds):
        pairs = list(bounds)
        if any(np.size(pair) != 2 for pair in pairs):
            raise InputError("`bounds` must be a Bounds object, or one (lower, upper) pair for each variable")
        bounds = Bounds([-np.inf if a is None else a for a, _ in pairs], [np.inf if b is None else b for _, b in pairs])
    if bounds.lb.size not in (1, n):
        raise InputError(f"`bounds` has {bounds.lb.size} entries, and x0 has {n}")
    return np.broadcast_to(bounds.lb, n).astype(float), np.broadcast_to(bounds.ub, n).astype(float)


def blocks_of(constraints: Any, x0: Vector) -> list[Block]:
    single = isinstance(constraints, dict | LinearConstraint | NonlinearConstraint)
    return [_block(each, x0) for each in ([constraints] if single else constraints or ())]


def _block(constraint: Any, x0: Vector) -> Block:
    if isinstance(constraint, LinearConstraint):
        matrix = as_array(constraint.A)
        constraint = NonlinearConstraint(
            lambda x: matrix @ x,
            constraint.lb,
            constraint.ub,
            lambda x: matrix,
            lambda x, y: np.zeros((x.size, x.size)),
        )
    elif isinstance(constraint, dict):
        kind, args = str(constraint.get("type")).lower(), constraint.get("args", ())
        fun, jac = constraint.get("fun"), constraint.get("jac")
        if kind not in ("eq", "ineq") or not callable(fun):
            raise InputError("a constraint dict needs a `fun`, and a `type` that is 'eq' or 'ineq'")
        derivative = (lambda x: jac(x, *args)) if callable(jac) else "2-point"
        constraint = NonlinearConstraint(lambda x: fun(x, *args), 0.0, 0.0 if kind == "eq" else np.inf, derivative)
    elif not isinstance(constraint, NonlinearConstraint):
        raise InputError(f"a constraint is a dict, a LinearConstraint or a NonlinearConstraint, not {constraint!r}")
    size = np.size(constraint.fun(x0.copy()))
    given = [each if callable(each) else None for each in (constraint.jac, constraint.hess)]
    lower, upper = (np.broadcast_to(np.ravel(limit), size).astype(float) for limit in (constraint.lb, constraint.ub))
    return Block(constraint.fun, given[0], given[1], lower, upper)
