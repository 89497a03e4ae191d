"""The problem form: minimise f(x) subject to cl ≤ c(x) ≤ cu and xl ≤ x ≤ xu."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Literal

import casadi
import numpy as np
from numpy.typing import ArrayLike

from alm_bench.arrays import Vector, clip
from alm_bench.derivatives.callables import Callables
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.errors import InputError


class Problem:
    """A nonlinear program, from CasADi expressions or from Python callables.

    With `x`, a vector of CasADi symbols, `objective` and `constraints` are expressions in it. Without it
    they are callables of a NumPy array, and so are the optional `gradient`, `jacobian` (m by n) and
    `hessian(x, y, sigma)`, which returns σ∇²f + Σ yᵢ∇²cᵢ. The two matrices may be sparse.

    Each of `cl`, `cu`, `xl` and `xu` is one number for all entries or a sequence; None means no limit.
    `best_objective` is the best value known, which the verdict `optimal` refers to, and `known_outcome` says
    if the problem is known to have no solution. The names of variables and constraints appear in messages and tables.
    """

    def __init__(
        self,
        objective: Any,
        x0: ArrayLike,
        *,
        x: Any = None,
        constraints: Any = None,
        cl: ArrayLike | None = None,
        cu: ArrayLike | None = None,
        xl: ArrayLike | None = None,
        xu: ArrayLike | None = None,
        gradient: Callable[..., Any] | None = None,
        jacobian: Callable[..., Any] | None = None,
        hessian: Callable[..., Any] | None = None,
        maximize: bool = False,
        best_objective: float | None = None,
        known_outcome: Literal["optimal", "infeasible", "unbounded"] = "optimal",
        variable_names: Sequence[str] = (),
        constraint_names: Sequence[str] = (),
        name: str = "problem",
        source: str = "",
        note: str = "",
        tags: Sequence[str] = (),
    ) -> None:
        self.name, self.source, self.note, self.tags = name, source, note, tuple(tags)
        self.maximize, self.known_outcome = maximize, known_outcome
        self.best_objective = None if best_objective is None else float(best_objective)
        self.best_objective_error = 0.0
        """How far rounding may have moved a published `best_objective`."""
        self.x0: Vector = np.array(x0, dtype=float).ravel()
        self.n = self.x0.size
        if not self.n or not np.isfinite(self.x0).all():
            raise InputError("`x0` must hold at least one number, and only finite ones")
        self.xl, self.xu = _limits(xl, xu, self.n, "xl", "xu")

        sign = -1.0 if maximize else 1.0
        self._functions: GraphFunctions | Callables
        if x is not None:
            self._functions = _from_expressions(x, sign * objective, constraints, self.n)
        elif isinstance(objective, Callables):
            self._functions = objective
        elif isinstance(objective, casadi.SX | casadi.MX) or not callable(objective):
            raise InputError("`objective` must be a callable, or a CasADi expression with its symbols in `x`")
        elif constraints is not None and not callable(constraints):
            raise InputError("`constraints` must be one callable that returns all the constraint values")
        else:
            callables = objective, constraints, gradient, jacobian, hessian
            self._functions = Callables.of(clip(self.x0, self.xl, self.xu), sign, *callables)

        self._values: Callable[[Vector], tuple[float, Vector]] = self._functions.values
        self.m = self._functions.m
        if self.m and cl is None and cu is None:
            raise InputError("constraints need limits: give `cl`, `cu` or both (cl=0, cu=0 for equalities)")
        self.cl, self.cu = _limits(cl, cu, self.m, "cl", "cu")
        self.variable_names = _names(variable_names, self.n, "x", "variable_names")
        self.constraint_names = _names(constraint_names, self.m, "c", "constraint_names")

    def objective(self, x: ArrayLike) -> float:
        """The objective at x, in the sign in which it was written."""
        f, _ = self._values(np.asarray(x, dtype=float))
        return -f if self.maximize else f

    def constraints(self, x: ArrayLike) -> Vector:
        """c(x)."""
        return self._values(np.asarray(x, dtype=float))[1]

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.n} variables, {self.m} constraints>"


def functions_of(problem: Problem) -> GraphFunctions | Callables:
    """The problem's functions as a minimisation. They are not part of its public face."""
    return problem._functions


def private_copy(problem: Problem, values: Callable[[Vector], tuple[float, Vector]]) -> Problem:
    """A copy that may be changed without changing the problem. It evaluates f and c through `values`."""
    own = copy.copy(problem)
    for name, value in vars(problem).items():
        if isinstance(value, np.ndarray | list | dict | set):
            setattr(own, name, value.copy())
    own._values = values
    return own


def _from_expressions(x: Any, objective: Any, constraints: Any, n: int) -> GraphFunctions:
    x = casadi.vertcat(*x) if isinstance(x, list | tuple) else x
    if not isinstance(x, casadi.SX | casadi.MX) or not x.is_valid_input() or not x.is_column():
        raise InputError("`x` must be a column of CasADi symbols, such as casadi.SX.sym('x', n)")
    if x.numel() != n:
        raise InputError(f"`x` has {x.numel()} symbols but `x0` has {n} numbers")
    if type(x)(objective).numel() != 1:
        raise InputError("`objective` must be a scalar expression")
    if constraints is None or isinstance(constraints, list | tuple):
        constraints = casadi.vertcat(type(x)(0, 1), *(constraints or ()))
    return GraphFunctions(x, objective, constraints)


def _names(given: Sequence[str], size: int, letter: str, argument: str) -> tuple[str, ...]:
    if len(given) not in (0, size):
        raise InputError(f"`{argument}` has {len(given)} entries; expected {size}")
    return tuple(map(str, given)) or tuple(f"{letter}{i}" for i in range(1, size + 1))


def _limits(
    lower: ArrayLike | None, upper: ArrayLike | None, size: int, lower_name: str, upper_name: str
) -> tuple[Vector, Vector]:
    low, high = _filled(lower, size, -np.inf, lower_name), _filled(upper, size, np.inf, upper_name)
    crossed = np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf))
    if crossed.size:
        i = crossed[0]
        raise InputError(f"no number lies between {lower_name}[{i}] = {low[i]:g} and {upper_name}[{i}] = {high[i]:g}")
    return low, high


def _filled(limit: ArrayLike | None, size: int, missing: float, name: str) -> Vector:
    if isinstance(limit, list | tuple):
        limit = [missing if entry is None else entry for entry in limit]
    array = np.array(missing if limit is None else limit, dtype=float)
    if array.ndim and array.size != size:
        raise InputError(f"`{name}` has {array.size} entries; expected {size}")
    return array.ravel() if array.ndim else np.full(size, array)
