"""IPOPT (Wächter and Biegler), with MUMPS, from the CasADi wheel."""

import contextlib
import io
import math
import re
from collections.abc import Callable
from typing import Any, ClassVar

import casadi
import numpy as np

from alm_bench.baselines.baseline import ErrorRelay, SecondOrderBaseline
from alm_bench.baselines.casadi_solver import CasadiSolver, Observer, Stats, View, function, hessian_of, symbols
from alm_bench.errors import casadi_cause, shorten, unknown
from alm_bench.model.result import Status
from alm_bench.model.settings import SettingError
from alm_bench.model.task import STEP_LIMIT, Task

_STATUSES: dict[str, Status] = {
    "Solve_Succeeded": "converged",
    "Solved_To_Acceptable_Level": "converged",
    "Feasible_Point_Found": "converged",
    "Infeasible_Problem_Detected": "infeasible",
    "Diverging_Iterates": "unbounded",
    "Search_Direction_Becomes_Too_Small": "stalled",
    "Restoration_Failed": "stalled",
    "Error_In_Step_Computation": "stalled",
    "Maximum_Iterations_Exceeded": "iteration_limit",
    "Maximum_CpuTime_Exceeded": "time_limit",
    "Maximum_WallTime_Exceeded": "time_limit",
    "Not_Enough_Degrees_Of_Freedom": "unsupported",
    "Insufficient_Memory": "memory_limit",
}
_SILENT = {"print_level": 0, "sb": "yes", "option_file_name": ""}  # and deaf to an ipopt.opt that lies around
_PUSHES = "bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push"
_WARM: dict[str, Any] = {"warm_start_init_point": "yes", "mu_strategy": "adaptive", "mu_init": 1e-6}
_WARM |= {f"warm_start_{name}": 1e-6 for name in _PUSHES}


class _Recorder(casadi.Callback, Observer):
    """Passes IPOPT's iterates to the task's trace. The first is the start, which the trace has already."""

    def __init__(self, task: Task, relay: ErrorRelay) -> None:
        super().__init__()
        self._task, self._relay, self._started = task, relay, False
        self._sizes = {"x": task.n, "f": 1, "g": task.m, "lam_x": task.n, "lam_g": task.m, "lam_p": 0}
        self.construct("recorder", {})

    def attach(self, build: Callable[..., Any]) -> Any:
        return build(iteration_callback=self)

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, i: int) -> Any:
        return casadi.Sparsity.dense(self._sizes[casadi.nlpsol_out(i)], 1)

    def eval(self, arguments: list[Any]) -> list[Any]:
        given = {name: np.array(value.nonzeros()) for name, value in zip(casadi.nlpsol_out(), arguments, strict=True)}
        if self._started:
            self._relay.call(lambda: self._task.record(given["x"], given["lam_g"], bound_multipliers=given["lam_x"]))
        self._started = True
        return [self._relay.error is not None]  # true stops IPOPT


class Ipopt(SecondOrderBaseline, CasadiSolver):
    """IPOPT, the interior-point filter method of Wächter and Biegler. Takes IPOPT's own options."""

    _plugin = "ipopt"
    _casadi_options: ClassVar[dict[str, Any]] = {"no_nlp_grad": True}  # which would corrupt memory under Uno

    @property
    def options(self) -> dict[str, Any]:
        words = {True: "yes", False: "no"}
        return {key: words[v] if isinstance(v, bool) else v for key, v in super().options.items()}

    def _own_options(self, task: Task) -> dict[str, Any]:
        exact = self.hessian == "exact" and task.exact_hessian
        own = {
            "tol": task.tolerance,
            "constr_viol_tol": task.tolerance,  # this also caps how far IPOPT relaxes the bounds
            "compl_inf_tol": 10
            * task.tolerance,  # `tol` is scaled; these two bound the errors as the verdict sees them
            "dual_inf_tol": 100 * task.tolerance,
            "acceptable_iter": 0,
            "hessian_approximation": "exact" if exact else "limited-memory",
            "max_iter": task.iteration_limit(STEP_LIMIT),
            "max_wall_time": task.seconds if math.isfinite(task.seconds) else 1e20,
        }
        return _SILENT | own | (_WARM if task.is_warm else {})

    def _functions(self, view: View) -> list[Any]:
        inputs, unread = symbols(view), type(view.x).zeros  # IPOPT takes f and c from their own functions
        return [
            function("nlp_grad_f", inputs, f=unread(1), grad_f_x=view.gradient_expression),
            function("nlp_jac_g", inputs, g=unread(view.c.numel()), jac_g_x=view.jacobian_expression),
            hessian_of(view),
        ]

    def _observer(self, task: Task, relay: ErrorRelay) -> Observer:
        return _Recorder(task, relay) if task.tracing else Observer()

    def _status(self, stats: Stats, task: Task) -> Status:
        return _STATUSES.get(stats["return_status"], "error")

    def _evaluations(self, calls: Callable[[str], int], task: Task) -> tuple[int, int, int]:
        functions, gradients, hessians = super()._evaluations(calls, task)
        return functions, gradients - (gradients > 1 and self._repeats_first_gradient(task)), hessians

    def _repeats_first_gradient(self, task: Task) -> bool:
        """IPOPT takes gradients at x0 to scale, and again at its first iterate, which is x0 unless a bound is near."""
        options = self._own_options(task) | self.options
        if options.get("nlp_scaling_method", "gradient-based") != "gradient-based":
            return False
        free = task.xl < task.xu
        x0, xl, xu = task.x0[free], task.xl[free], task.xu[free]
        prefix = "warm_start_" * (options.get("warm_start_init_point") == "yes")
        push, fraction = (options.get(prefix + name, 1e-3 if prefix else 0.01) for name in ("bound_push", "bound_frac"))
        margins = np.minimum(push * np.maximum(1.0, np.abs([xl, xu])), fraction * (xu - xl))
        return bool((np.array([x0 - xl, xu - x0]) >= margins).all())

    def check(self) -> None:
        super().check()
        for key, value in self.options.items():
            try:
                self._try({key: value})
            except RuntimeError as error:
                if "No such IPOPT option" in casadi_cause(error):
                    names = re.findall(r"(?m)^([a-z][a-z0-9_]+)\s", self._try({"print_options_documentation": "yes"}))
                    raise SettingError(unknown("IPOPT option", key, names), (key,)) from None
                raise SettingError(f"{key}: IPOPT does not take the value {shorten(value)}", (key,)) from None

    def _try(self, options: dict[str, Any]) -> str:
        """Set IPOPT up with these options, and return what it prints."""
        x, printed = casadi.SX.sym("x"), io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            self._nlpsol({"x": x, "f": x * x}, {"option_file_name": ""} | options)
        return printed.getvalue()
