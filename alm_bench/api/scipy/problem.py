"""SciPy's ways to state functions, bounds and constraints, as a `Problem` whose real calls are counted."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

from alm_bench.api.notices import warn
from alm_bench.arrays import Vector, clip
from alm_bench.derivatives.call_order import CallOrder
from alm_bench.derivatives.callables import Block, Callables, Curvature, UserFunction
from alm_bench.errors import InputError, shorten
from alm_bench.model.problem import Problem

_PRODUCTS_UP_TO = 1000
"""The largest n at which a Hessian is assembled from n calls of `hessp`."""
_REMEMBERED = 1_000_000
"""Roughly how many numbers of one function's past values are kept."""
_ENTRY_OVERHEAD = 20
"""The memory that one remembered point takes besides its values, counted in numbers."""


class Counted:
    """One of the user's functions with its `args`, which counts its calls. `function` is None if none was given."""

    def __init__(self, function: Any = None, args: Iterable[Any] = ()) -> None:
        self.function = function if callable(function) else None
        self.args = tuple(args)
        self.calls = 0

    def __call__(self, *arguments: Any) -> Any:
        assert self.function is not None
        self.calls += 1
        return self.function(*arguments, *self.args)


@dataclass
class Part:
    """The objective or one constraint, with its rows of (f, c) and the counters of its three functions."""

    rows: slice
    fun: Counted
    jac: Counted
    hess: Counted

    @property
    def size(self) -> int:
        return self.rows.stop - self.rows.start


class _Nonlinear(NamedTuple):
    """A constraint that was given as a dict or as a `NonlinearConstraint`."""

    fun: Counted
    jac: Counted
    hess: Counted
    lb: Any
    ub: Any


class Statement:
    """The arguments of one call of `minimize`, as a `problem` and as `parts` that count the user's calls."""

    def __init__(
        self,
        fun: Any,
        x0: Any,
        args: tuple[Any, ...],
        jac: Any,
        hess: Any,
        hessp: Any,
        bounds: Any,
        constraints: Any,
    ) -> None:
        x0 = np.array(x0, dtype=float).ravel()
        self.n = x0.size
        self.has_bounds = bounds is not None
        xl, xu = _bounds(bounds, self.n)

        self.parts: list[Part] = []
        self._blocks: list[Block] = []
        self._curvatures: list[Curvature] = []
        self._order = CallOrder()
        self._add_objective(fun, args, jac, hess, hessp)

        cl: list[float] = []
        cu: list[float] = []
        constraint_names = []
        for i, constraint in enumerate(_as_list(constraints)):
            name = f"constraints[{i}]"
            lower, upper = self._add_constraint(name, constraint, clip(x0, xl, xu))
            size = self.parts[-1].size
            cl += _limit(lower, size, -np.inf, name).tolist()
            cu += _limit(upper, size, np.inf, name).tolist()
            constraint_names += _row_names(name, size)

        self.functions = Callables(self.n, self._blocks, self._curvatures, self._order)
        self.problem = Problem(
            self.functions,
            x0,
            cl=cl,
            cu=cu,
            xl=xl,
            xu=xu,
            variable_names=[f"x[{j}]" for j in range(self.n)],
            constraint_names=constraint_names,
        )

    def _add_objective(self, fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any) -> None:
        """Add the objective as the first part. Without `hess`, a small Hessian is assembled from `hessp`."""
        part = Part(slice(0, 1), Counted(fun, args), Counted(jac, args), Counted(hess, args))
        values = part.fun

        # For jac=True, SciPy wraps the user's function, and asking for a gradient may call that too.
        is_wrapped = type(fun).__name__ == "MemoizeJac" and getattr(jac, "__self__", None) == fun
        if is_wrapped:
            part.fun = Counted(fun.fun)
            fun.fun = part.fun

        has_only_products = callable(hessp) and not callable(hess)
        by_products = has_only_products and self.n <= _PRODUCTS_UP_TO
        if by_products:
            part.hess = Counted(hessp, args)

        def hessian(x: Vector, weights: Vector) -> Any:
            if not by_products:
                return weights[0] * _matrix(part.hess(x))
            columns = [np.ravel(part.hess(x.copy(), unit)) for unit in np.eye(self.n)]
            return weights[0] * _matrix(columns)

        remembered = _remembering(self._order.add(values, 0))
        self._add_part(part, remembered, hessian, prefix="", hessian_name="hessp" if by_products else "hess")

    def _add_constraint(self, name: str, constraint: Any, x0: Vector) -> tuple[Any, Any]:
        """Add a constraint of any of SciPy's forms as the next part, and return its limits as they were given."""
        if isinstance(constraint, LinearConstraint):
            self._add_linear(name, constraint)
            limits = (constraint.lb, constraint.ub)
        else:
            nonlinear = _nonlinear(name, constraint)
            self._add_nonlinear(name, nonlinear, x0)
            limits = (nonlinear.lb, nonlinear.ub)
        if np.any(getattr(constraint, "keep_feasible", False)):
            warn(f"`keep_feasible` of {name} is ignored by this method.", OptimizeWarning)
        return limits

    def _add_linear(self, name: str, constraint: LinearConstraint) -> None:
        """Add the rows Ax, which call none of the user's functions."""
        matrix = _matrix(constraint.A)
        size, columns = matrix.shape
        if columns != self.n:
            raise InputError(f"{name}: `A` has {columns} columns, and x0 has {self.n} entries")
        rows = self._next_rows(size)
        self.parts.append(Part(rows, Counted(), Counted(), Counted()))
        values = UserFunction(lambda x: matrix @ x, name, (size,))
        jacobian = UserFunction(lambda x: matrix, name, matrix.shape)
        self._blocks.append(Block(rows, values, jacobian, linear=True))

    def _add_nonlinear(self, name: str, constraint: _Nonlinear, x0: Vector) -> None:
        """Add a constraint that the user's functions compute. Its value at x0 tells how many rows it has."""
        values = _remembering(self._order.add(constraint.fun, 0))
        size = values(x0.copy()).size
        part = Part(self._next_rows(size), constraint.fun, constraint.jac, constraint.hess)

        def hessian(x: Vector, weights: Vector) -> Any:
            return _matrix(constraint.hess(x, weights))

        self._add_part(part, values, hessian, prefix=f"{name}.", hessian_name="hess")

    def _add_part(
        self, part: Part, values: Callable[..., Any], hessian: Callable[..., Any], *, prefix: str, hessian_name: str
    ) -> None:
        """Add a part, with those of its derivatives that were given. `prefix` begins their names in messages."""
        self.parts.append(part)
        if part.size == 0:
            return

        jacobian = None
        if part.jac.function is not None:
            jacobian = UserFunction(self._order.add(part.jac, 1), f"{prefix}jac", (part.size, self.n))
        self._blocks.append(Block(part.rows, UserFunction(values, f"{prefix}fun", (part.size,)), jacobian))

        if part.hess.function is not None:
            curvature = UserFunction(self._order.add(hessian, 2), f"{prefix}{hessian_name}", (self.n, self.n))
            self._curvatures.append(Curvature(part.rows, curvature))

    def _next_rows(self, size: int) -> slice:
        first = self.parts[-1].rows.stop
        return slice(first, first + size)


def _as_list(constraints: Any) -> list[Any]:
    """Return the constraints as a list, whether none, one or several were given."""
    if constraints is None:
        return []
    if isinstance(constraints, Mapping) or not np.iterable(constraints):
        return [constraints]
    return list(constraints)


def _row_names(name: str, size: int) -> list[str]:
    if size == 1:
        return [name]
    return [f"{name}[{k}]" for k in range(size)]


def _nonlinear(name: str, constraint: Any) -> _Nonlinear:
    """Read a `NonlinearConstraint` or a constraint dict."""
    if isinstance(constraint, NonlinearConstraint):
        return _Nonlinear(
            fun=Counted(constraint.fun),
            jac=Counted(constraint.jac),
            hess=Counted(constraint.hess),
            lb=constraint.lb,
            ub=constraint.ub,
        )
    if not isinstance(constraint, Mapping):
        raise InputError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint: {shorten(constraint)}")

    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq") or not callable(constraint.get("fun")):
        raise InputError(f"{name}: a constraint dict needs a `fun`, and a `type` that is 'eq' or 'ineq'")
    args = constraint.get("args", ())
    if not np.iterable(args):
        args = [args]
    return _Nonlinear(
        fun=Counted(constraint.get("fun"), args),
        jac=Counted(constraint.get("jac"), args),
        hess=Counted(),
        lb=0.0,
        ub=0.0 if kind == "eq" else np.inf,
    )


def _remembering(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
    """Wrap a function so that it returns a vector, and is called only once at each point.

    The verdict needs many of the points that the solver has already paid for.
    """
    known: dict[bytes, Any] = {}

    def values(x: Vector) -> Any:
        key = hashlib.blake2b(x.tobytes(), digest_size=16).digest()
        if key in known:
            return known[key]

        answer = function(x)
        if answer is None:
            raise InputError("a function returned None, not a number")
        if sparse.issparse(answer):
            answer = answer.toarray()
        vector = np.array(answer).ravel()
        if len(known) * (vector.size + _ENTRY_OVERHEAD) > _REMEMBERED:
            known.clear()
        known[key] = vector
        return vector

    return values


def _matrix(value: Any) -> Any:
    """Return a number, an array or a linear operator as a 2-D array. A sparse matrix stays sparse."""
    if hasattr(value, "matvec"):
        value = value @ np.eye(value.shape[1])
    if sparse.issparse(value):
        return sparse.csr_array(value)
    return np.atleast_2d(np.asarray(value, dtype=float))


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """Read a `Bounds` object, a pair for each variable, or None, as the lower and the upper bounds."""
    if isinstance(bounds, Bounds):
        lower = bounds.lb
        upper = bounds.ub
    else:
        lower, upper = _unzipped(() if bounds is None else bounds)
    return _limit(lower, n, -np.inf, "`bounds`"), _limit(upper, n, np.inf, "`bounds`")


def _unzipped(pairs: Any) -> tuple[list[float], list[float]]:
    """Split pairs of bounds into the lower and the upper ones, with NaN for None. No pairs mean no bounds."""
    lower = []
    upper = []
    try:
        for low, high in pairs:
            lower.append(np.asarray(low, dtype=float).item())
            upper.append(np.asarray(high, dtype=float).item())
    except (TypeError, ValueError):
        raise InputError("`bounds` must be a Bounds object, or one (lower, upper) pair for each variable") from None
    if not lower:
        return [np.nan], [np.nan]
    return lower, upper


def _limit(given: Any, size: int, missing: float, name: str) -> Vector:
    """Read one limit or `size` of them as a vector, with `missing` in place of None and NaN."""
    limit = np.array(given, dtype=float).ravel()
    if limit.size not in (1, size):
        raise InputError(f"{name} has {limit.size} limits for {size} values")
    return np.broadcast_to(np.where(np.isnan(limit), missing, limit), size)
