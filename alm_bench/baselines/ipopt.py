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
from alm_bench.baselines.casadi_solver import (
    CasadiSolver,
    Evaluations,
    Observer,
    Stats,
    View,
    function,
    hessian_of,
    symbols,
    to_vector,
)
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
"""Our status for each of IPOPT's. Any other is an error."""

_NO_OPTION_FILE = {"option_file_name": ""}
"""The option that keeps IPOPT from reading an ipopt.opt that lies around."""

_WARM_START = {
    "warm_start_init_point": "yes",
    "mu_strategy": "adaptive",
    "mu_init": 1e-6,
    "warm_start_bound_push": 1e-6,
    "warm_start_bound_frac": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_slack_bound_frac": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
}
"""The options of a warm run. IPOPT's own would push the start far from its bounds, and so waste it."""

_DEFAULT_PUSH = 0.01
"""IPOPT's default for `bound_push` and `bound_frac`."""
_DEFAULT_WARM_PUSH = 1e-3
"""IPOPT's default for `warm_start_bound_push` and `warm_start_bound_frac`."""
_NO_TIME_LIMIT = 1e20
"""The `max_wall_time` that stands for no limit."""


class Ipopt(SecondOrderBaseline, CasadiSolver):
    """IPOPT, the interior-point filter method of Wächter and Biegler. Takes IPOPT's own options."""

    _plugin = "ipopt"
    _casadi_options: ClassVar[dict[str, Any]] = {"no_nlp_grad": True}  # which would corrupt memory under Uno

    @property
    def options(self) -> dict[str, Any]:
        options = super().options
        for key, value in options.items():
            if isinstance(value, bool):
                options[key] = "yes" if value else "no"
        return options

    def check(self) -> None:
        super().check()
        for key, value in self.options.items():
            try:
                self._try_options({key: value})
            except RuntimeError as error:
                # Only the text of CasADi's message tells a wrong name from a wrong value.
                if "No such IPOPT option" in casadi_cause(error):
                    raise SettingError(unknown("IPOPT option", key, self._option_names()), (key,)) from None
                raise SettingError(f"{key}: IPOPT does not take the value {shorten(value)}", (key,)) from None

    def _try_options(self, options: dict[str, Any]) -> str:
        """Set IPOPT up with these options on a tiny problem, and return what it prints."""
        x = casadi.SX.sym("x")
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            self._nlpsol({"x": x, "f": x * x}, _NO_OPTION_FILE | options)
        return printed.getvalue()

    def _option_names(self) -> list[str]:
        """Return the names of IPOPT's options, from the documentation that it prints."""
        documentation = self._try_options({"print_options_documentation": "yes"})
        return re.findall(r"(?m)^([a-z][a-z0-9_]+)\s", documentation)

    def _default_options(self, task: Task) -> dict[str, Any]:
        uses_hessian = self.hessian == "exact" and task.exact_hessian
        options: dict[str, Any] = {
            "print_level": 0,
            "sb": "yes",  # suppress the banner
            **_NO_OPTION_FILE,
            "tol": task.tolerance,
            "constr_viol_tol": task.tolerance,
            "bound_relax_factor": 0.0,  # thousands of violations of 1e-8 can add up to a wrong objective
            # `tol` is scaled; these two bound the errors as the verdict sees them.
            "compl_inf_tol": 10 * task.tolerance,
            "dual_inf_tol": 100 * task.tolerance,
            "acceptable_iter": 0,
            "hessian_approximation": "exact" if uses_hessian else "limited-memory",
            "max_iter": task.iteration_limit(STEP_LIMIT),
            "max_wall_time": task.seconds if math.isfinite(task.seconds) else _NO_TIME_LIMIT,
        }
        if task.is_warm:
            options |= _WARM_START
        return options

    def _functions(self, view: View) -> list[Any]:
        inputs = symbols(view)
        zeros = type(view.x).zeros  # in place of f and c, which IPOPT takes from their own functions
        return [
            function("nlp_grad_f", inputs, f=zeros(1), grad_f_x=view.gradient_expression),
            function("nlp_jac_g", inputs, g=zeros(view.c.numel()), jac_g_x=view.jacobian_expression),
            hessian_of(view),
        ]

    def _observer(self, task: Task, relay: ErrorRelay) -> Observer:
        return _Recorder(task, relay) if task.tracing else Observer()

    def _status(self, stats: Stats, task: Task) -> Status:
        return _STATUSES.get(stats["return_status"], "error")

    def _evaluations(self, stats: Stats, task: Task) -> Evaluations:
        """Count the evaluations of a solve. Gradients that IPOPT takes twice at the start count once."""
        evaluations = super()._evaluations(stats, task)
        if evaluations.gradients > 1 and self._repeats_first_gradient(task):
            return evaluations._replace(gradients=evaluations.gradients - 1)
        return evaluations

    def _repeats_first_gradient(self, task: Task) -> bool:
        """Return whether IPOPT takes the gradients at x0 twice.

        It takes them at x0 to scale the problem, and again at its first iterate, which is x0 unless a bound is near.
        """
        options = self._all_options(task)
        if options.get("nlp_scaling_method", "gradient-based") != "gradient-based":
            return False

        if options.get("warm_start_init_point") == "yes":
            push = options.get("warm_start_bound_push", _DEFAULT_WARM_PUSH)
            fraction = options.get("warm_start_bound_frac", _DEFAULT_WARM_PUSH)
        else:
            push = options.get("bound_push", _DEFAULT_PUSH)
            fraction = options.get("bound_frac", _DEFAULT_PUSH)

        free = task.xl < task.xu
        x0 = task.x0[free]
        xl = task.xl[free]
        xu = task.xu[free]
        distances = np.array([x0 - xl, xu - x0])
        margins = np.minimum(push * np.maximum(1.0, np.abs([xl, xu])), fraction * (xu - xl))
        return bool((distances >= margins).all())


class _Recorder(casadi.Callback, Observer):
    """Passes IPOPT's iterates to the task's trace. The first is the start, which the trace has already."""

    def __init__(self, task: Task, relay: ErrorRelay) -> None:
        super().__init__()
        self._task = task
        self._relay = relay
        self._is_past_start = False
        self._sizes = {"x": task.n, "f": 1, "g": task.m, "lam_x": task.n, "lam_g": task.m, "lam_p": 0}
        self.construct("recorder", {})

    def attach(self, build: Callable[..., Any]) -> Any:
        return build(iteration_callback=self)

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, i: int) -> Any:
        return casadi.Sparsity.dense(self._sizes[casadi.nlpsol_out(i)], 1)

    def eval(self, arguments: list[Any]) -> list[Any]:
        """Record an iterate, which comes in the form of the solver's answer, and tell IPOPT whether to stop."""
        if self._is_past_start:
            iterate = dict(zip(casadi.nlpsol_out(), arguments, strict=True))
            self._relay.call(self._record, iterate)
        self._is_past_start = True

        must_stop = self._relay.error is not None
        return [must_stop]

    def _record(self, iterate: dict[str, Any]) -> None:
        x = to_vector(iterate["x"])
        self._task.record(x, to_vector(iterate["lam_g"]), bound_multipliers=to_vector(iterate["lam_x"]))
