"""alpaqa (Pas, Schuurmans and Patrinos), from the CasADi wheel."""

import math
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import casadi

from alm_bench.arrays import Vector
from alm_bench.baselines.baseline import ErrorRelay, flattened
from alm_bench.baselines.casadi_callbacks import Callback
from alm_bench.baselines.casadi_solver import CasadiSolver, Observer, Stats, View, function, watched
from alm_bench.baselines.native_output import IterationLog, printing_to
from alm_bench.errors import casadi_cause, shorten, unknown
from alm_bench.model.result import Status
from alm_bench.model.settings import SettingError
from alm_bench.model.task import Task

_GROUPS = "alm", "panoc", "lbfgs"


class _Log(Observer):
    """CasADi passes on none of alpaqa's iterations."""

    def __init__(self, task: Task, relay: ErrorRelay) -> None:
        self._task, self._log = task, IterationLog(r"iter = +(\d+)$")
        self._watcher = Callback(self._at_gradient, [task.n], casadi.Sparsity.dense(1), relay)

    def attach(self, build: Callable[..., Any]) -> Any:
        plain = build()
        if not self._task.tracing:
            return plain
        return build({"nlp_grad_psi": watched(plain.get_function("nlp_grad_psi"), self._watcher)})

    def solving(self) -> AbstractContextManager[Any]:
        return self._log.capturing()

    def _at_gradient(self, x: Vector) -> float:
        if self._log.advanced():  # a subproblem begins where the last one ended
            self._task.record(x)
        return 0.0

    def finish(self, x: Vector, stats: Stats) -> Stats:
        self._task.record(x)
        steps = self._log.steps  # without constraints there is one subproblem, and no line
        ending = stats["unified_return_status"].removeprefix("SOLVER_RET_").lower()
        return stats | {
            "iter_count": len(steps) or 1,
            "inner_iter_count": sum(steps) if steps else None,
            "return_status": ending,
        }


class Alpaqa(CasadiSolver):
    """alpaqa, an augmented Lagrangian method whose subproblems PANOC solves. Takes options such as `alm.max_iter`."""

    _plugin = "alpaqa"

    @property
    def options(self) -> dict[str, Any]:
        return {key: _text(value) for key, value in flattened(self.model_extra or {}).items()}

    def _own_options(self, task: Task) -> dict[str, Any]:
        seconds = f"{task.seconds if math.isfinite(task.seconds) else 1e9:f}s"
        own = {
            "alm.tolerance": 10 * task.tolerance,  # of the gradient; the "dual" one is of the violation
            "alm.dual_tolerance": task.tolerance,
            "alm.max_iter": task.iteration_limit(100),
            "alm.max_time": seconds,
            "alm.print_interval": 1,
            "alm.max_penalty": 1e6,
            "panoc.max_iter": 10_000,
            "panoc.max_time": seconds,
            "lbfgs.memory": 50,
        }
        if task.is_warm:  # loose first subproblems would throw the multipliers away
            own |= {"alm.initial_tolerance": 10 * task.tolerance, "alm.initial_penalty": 100}
        return {key: _text(value) for key, value in own.items()}

    def _nlp(self, view: View) -> dict[str, Any]:
        """Only the sizes. Of a real problem CasADi would derive Hessians, which takes minutes if they are dense.

        PANOC never evaluates those, nor the Jacobian, and `_functions` gives it all that it does evaluate.
        """
        return {"x": casadi.MX.sym("x", view.x.numel()), "f": casadi.MX(0), "g": casadi.MX.zeros(view.c.numel())}

    def _functions(self, view: View) -> list[Any]:
        """With alpaqa's augmented Lagrangian ψ = f + ½ Σ σᵢdᵢ², where d is how far g + y/σ lies outside [zl, zu]."""
        point = {"x": casadi.MX.sym("x", view.x.numel()), "p": casadi.MX.sym("p", 0)}
        rows = {name: casadi.MX.sym(name, view.c.numel()) for name in ("y", "sigma", "zl", "zu")}
        x, (y, sigma, lower, upper) = point["x"], rows.values()
        f, g = casadi.Function("values", [view.x], [view.f, view.c])(x)
        shifted = g + y / sigma
        d = shifted - casadi.fmax(lower, casadi.fmin(shifted, upper))
        y_hat = sigma * d
        psi = f + 0.5 * casadi.dot(y_hat, d)
        weights = {"lam_f": casadi.MX.sym("lam_f"), "lam_g": y}
        slope = casadi.gradient(weights["lam_f"] * f + casadi.dot(y, g), x)
        return [
            # From this one CasADi finds the multipliers of the bounds, after the solve.
            function("nlp_grad", point | weights, f=f, g=g, grad_gamma_x=slope, grad_gamma_p=casadi.MX(0, 1)),
            function("nlp_f", point, f=f),
            function("nlp_g", point, g=g),
            function("nlp_grad_f", point, f=f, grad_f_x=casadi.gradient(f, x)),
            function("nlp_psi", point | rows, psi=psi, y_hat=y_hat),
            function("nlp_grad_psi", point | rows, psi=psi, grad_psi=casadi.gradient(psi, x)),
            function("nlp_grad_L", point | {"y": y}, grad_L=casadi.gradient(f + casadi.dot(y, g), x)),
        ]

    def _observer(self, task: Task, relay: ErrorRelay) -> Observer:
        return _Log(task, relay)

    def _evaluations(self, calls: Callable[[str], int], task: Task) -> tuple[int, int, int]:
        """ψ is the augmented Lagrangian. Its gradient comes with its value, or after it as that of L."""
        return calls("nlp_psi") + calls("nlp_grad_psi"), calls("nlp_grad_psi") + calls("nlp_grad_L"), 0

    def _status(self, stats: Stats, task: Task) -> Status:
        if stats["return_status"] == "limited":
            return "time_limit" if task.out_of_time() else "iteration_limit"
        statuses: dict[str, Status] = {"success": "converged", "nan": "error"}
        return statuses.get(stats["return_status"], "stalled")

    def check(self) -> None:
        """alpaqa reads its options only when it solves."""
        super().check()
        x = casadi.SX.sym("x")
        for key, value in self.options.items():
            group, _, name = key.partition(".")
            place = (key if key in (self.model_extra or {}) else group,)
            if group not in _GROUPS or not name:
                raise SettingError(
                    f"unknown parameter {shorten(key)}; alpaqa's begin with alm., panoc. or lbfgs.", place
                )
            try:
                with printing_to():
                    self._nlpsol({"x": x, "f": x * x}, {key: value})()
            except RuntimeError as error:
                if "Invalid key" in str(error):
                    valid = [f"{group}.{each}" for each in re.findall(r"'(\w+)'", casadi_cause(error))]
                    raise SettingError(unknown("alpaqa option", key, valid), place) from None
                raise SettingError(f"{key}: alpaqa does not take the value {shorten(value)}", place) from None


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
