"""The outer loop that all the published methods and the users' own share."""

import copy
import re
from collections.abc import Callable
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, field_validator, model_validator

from alm_bench.arrays import max_norm
from alm_bench.errors import InputError, unknown
from alm_bench.inner.interface import BFGS_UP_TO
from alm_bench.inner.user_solver import InnerSolver, takes_a_subproblem
from alm_bench.methods.loop import termination
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.loop.state import Measured, State, largest
from alm_bench.methods.loop.workspace import Diverged, InnerName, Workspace, built_in_solver
from alm_bench.model.approximations import HessianKind
from alm_bench.model.result import Result, Stop
from alm_bench.model.settings import SettingError
from alm_bench.model.solver import Solver
from alm_bench.model.task import Task

OUTER_ITERATIONS = 200

Kind = Literal["equalities", "inequalities"]
_INNER_NAMES = get_args(InnerName)
_NO_WAY_ON: Stop = "stalled", "a subproblem is unbounded below, and the penalty is fixed"
_ONLY_BOUNDS = "the method's own term acts on nothing here; `bounds: penalize` applies it to the bounds"


class OuterMethod(Solver):
    """A method supplies `_start` and `_iterate`, and overrides the rest where its paper differs.

    Each solve works on a copy, so attributes that begin with an underscore can hold the method's own state.
    """

    inner: InnerName | str | Callable[..., Any] = Field(
        "newton", description="The solver of the subproblems: newton, gencan, bfgs, lbfgsb, or file.py:function."
    )
    bounds: Literal["keep", "penalize"] = Field(
        "keep", description="Leave the bounds to the inner solver, or treat them as constraints."
    )
    scale: bool = Field(False, description="Scale f and each constraint by its gradient at the start.")
    strict: bool = Field(False, description="Refuse a problem outside the paper's class as `unsupported`.")
    second_order: bool = Field(False, description="Leave stationary points along negative curvature.")
    inner_limit: int = Field(1000, gt=0, description="The most iterations for one subproblem.")
    hessian: HessianKind = Field("exact", description="With quasi-newton, do without the problem's second derivatives.")

    @field_validator("inner", mode="before")
    @classmethod
    def _names_a_solver(cls, inner: Any) -> Any:
        if callable(inner) or inner in _INNER_NAMES or re.search(r"\.py\s*:\s*\w+\s*$", str(inner), re.IGNORECASE):
            return inner
        if ".py" in str(inner).lower():
            raise ValueError(f"name the function too, as in {str(inner).rstrip(': ')}:my_solver")
        raise ValueError(unknown("value", inner, [*_INNER_NAMES, "file.py:function"]))

    @model_validator(mode="after")
    def _curvature_needs_newton(self) -> Self:
        if self.second_order and self.inner != "newton":
            raise SettingError("second_order needs `inner: newton`", ("second_order",))
        return self

    def _named_files(self) -> dict[str, str]:
        return {"inner": self.inner} if isinstance(self.inner, str) and self.inner not in _INNER_NAMES else {}

    def _own_kinds(self) -> list[Kind]:
        """The kinds of row that get a term of the method's own, and not that of PHR."""
        return []

    def _published_for(self) -> list[Kind]:
        """The kinds of row that the paper covers. None at all stands for both."""
        return self._own_kinds()

    def _layout(self) -> dict[str, bool]:
        """The arguments of `Rows`."""
        keep = self.bounds == "keep"
        return {"split": True, "penalize_bounds": not keep, "keep_bounds": keep, "scale": self.scale}

    def _too_large(self, rows: Rows) -> str | None:
        if self.inner == "bfgs" and rows.task.n > BFGS_UP_TO:
            return f"bfgs keeps a dense matrix, and takes at most {BFGS_UP_TO} variables"
        return None

    def _start(self, work: Workspace) -> State:
        raise NotImplementedError

    def _iterate(self, state: Any, work: Workspace) -> State:
        """One outer iteration, from a state of the type that `_start` returned. The loop advances `k`."""
        raise NotImplementedError

    def _tighten(self, state: Any, work: Workspace) -> State | None:
        """The state from which to try again after a subproblem that is unbounded below, or None to give up."""
        return state.but(penalty=10 * state.penalty)

    def _measured(self, state: Any, work: Workspace) -> Measured:
        """`state.x` with the multipliers that go with it."""
        return Measured(state.x, state.multipliers, work.rows)

    def _converged(self, state: Any, now: Measured, work: Workspace) -> bool:
        return now.error <= work.tolerance

    def _past_penalty_limit(self, state: State) -> bool:
        return not max(largest(state.penalty), max_norm(state.multipliers)) <= termination.PENALTY_LIMIT

    def _reported(self, state: Any) -> dict[str, float]:
        """For the trace."""
        return {"penalty": largest(state.penalty), "lagrangian": state.lagrangian}

    def prepare(self, task: Task) -> Callable[[], Result]:
        if isinstance(inner := self._inner_solver(), str):
            built_in_solver(inner)  # the import is not on the clock
        return super().prepare(task)

    def check(self) -> None:
        if callable(inner := self._inner_solver()) and not takes_a_subproblem(inner):
            raise SettingError("inner: must be a function of one argument, the subproblem", ("inner",))

    def _fresh(self) -> Self:
        """A copy whose state no other solve sees."""
        fresh = self.model_copy()
        for name, value in (self.__pydantic_private__ or {}).items():
            if isinstance(value, list | dict | set | np.ndarray) and value is not self._opened:
                setattr(fresh, name, copy.deepcopy(value))
        return fresh

    def _inner_solver(self) -> InnerName | InnerSolver:
        inner: Any = self._opened.get("inner", self.inner)
        if isinstance(inner, str) and inner not in _INNER_NAMES:
            raise InputError(f"to call `solve` yourself, pass the function as `inner`, and not {inner!r}")
        return inner

    @np.errstate(all="ignore")
    def solve(self, task: Task) -> Result:
        task.choose_hessian(self.hessian)
        rows = Rows(task, task.x0, **self._layout())
        covered, own = self._published_for(), self._own_kinds()
        outside = next((kind for kind in get_args(Kind) if covered and kind not in covered), None)
        extended = bool(outside and getattr(rows, outside))
        if extended and self.strict:
            return Result(None, "unsupported", message=f"the published method does not cover {outside}")
        if reason := self._too_large(rows):
            return Result(None, "unsupported", message=reason)
        if refusal := termination.undefined_start(task, rows.x0):
            return refusal

        work = Workspace(rows, self._inner_solver(), self.second_order, self.inner_limit)
        state, now, (status, message) = self._fresh()._loop(work, task.iteration_limit(OUTER_ITERATIONS))
        only_bounds = "inequalities" in own and not rows.count and np.isfinite([task.xl, task.xu]).any()
        return Result(
            state.x,
            status,
            message=message or _ONLY_BOUNDS * bool(only_bounds),
            multipliers=now.multipliers[: task.m],
            bound_multipliers=now.multipliers[task.m :],
            outer_iterations=state.k,
            inner_iterations=work.inner_iterations,
            penalty=self._reported(state)["penalty"],
            extended=extended,
            own_term=any(getattr(rows, kind) for kind in own) if own else None,
        )

    def _loop(self, work: Workspace, iteration_limit: int) -> tuple[State, Measured, Stop]:
        state = self._start(work)
        now, tests = self._measure(state, work), termination.Termination(work, iteration_limit)
        stop: Stop | None = None
        while stop is None:
            try:
                state = self._iterate(state, work)
            except Diverged as escape:
                if termination.shows_unbounded(work.rows.task, escape.x, work.rows.x0):
                    state, stop = state.but(x=escape.x), termination.UNBOUNDED
                elif tightened := self._tighten(state, work):
                    state = tightened
                else:
                    stop = _NO_WAY_ON
            state = state.but(k=state.k + 1)
            now = self._measure(state, work)
            if work.ending != "diverged" and self._converged(state, now, work):
                stop = "converged", ""
            stop = stop or tests.reason_to_stop(state.k, now, self._past_penalty_limit(state))
        return state, now, stop

    def _measure(self, state: State, work: Workspace) -> Measured:
        task = work.rows.task
        now = self._measured(state, work)
        task.record(
            state.x,
            now.multipliers[: task.m],
            bound_multipliers=now.multipliers[task.m :],
            row_multipliers=state.multipliers,
            **self._reported(state),
            inner_iterations=work.inner_iterations,
            inner_status=work.ending if state.k else None,
        )
        return now
