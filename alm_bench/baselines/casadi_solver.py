"""Runs a solver from the CasADi wheel on a problem's own graph, so that no Python stands in its way."""

from collections.abc import Callable
from typing import Any, ClassVar

import casadi
import numpy as np

from alm_bench.baselines.baseline import Baseline
from alm_bench.baselines.casadi_callbacks import Recorder, SymbolicView
from alm_bench.model.errors import casadi_cause
from alm_bench.model.graph import GraphFunctions
from alm_bench.model.problem import functions_of
from alm_bench.model.result import Result, Status
from alm_bench.model.task import Task


class CasadiSolver(Baseline):
    _plugin: ClassVar[str]
    _calls_back: ClassVar[bool] = False
    """Whether the solver reports each iterate."""

    def _own_options(self, task: Task) -> dict[str, Any]:
        """The tolerance, the limits and silence, in the solver's terms."""
        raise NotImplementedError

    def _status(self, stats: dict[str, Any], task: Task) -> Status:
        raise NotImplementedError

    def _nlpsol(self, nlp: dict[str, Any], options: dict[str, Any], **more: Any) -> Any:
        quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False, "inputs_check": False}
        return casadi.nlpsol("nlp", self._plugin, nlp, {self._plugin: options} | quiet | more)

    def solve(self, task: Task) -> Result:
        return self.prepare(task)()

    def prepare(self, task: Task) -> Callable[[], Result]:
        functions = functions_of(task.problem)
        view = functions if isinstance(functions, GraphFunctions) else SymbolicView(task)
        x, symbolic = view.x, type(view.x)
        p, sigma, y = symbolic.sym("p", 0), symbolic.sym("sigma"), symbolic.sym("y", task.m)
        second_order = {"nlp_hess_l": ("triu_hess_gamma_x_x", view.hessian_function(x, sigma, y))}
        if isinstance(view, SymbolicView):
            second_order["nlp_grad_l"] = "grad_gamma_x", view.lagrangian_gradient(x, sigma, y)
        cache = {
            name: casadi.Function(name, [x, p, sigma, y], [value], ["x", "p", "lam_f", "lam_g"], [output])
            for name, (output, value) in second_order.items()
        }
        watch = {"iteration_callback": Recorder(task)} if task.tracing and self._calls_back else {}
        nlp = {"x": x, "f": view.f, "g": view.c}
        solver = self._nlpsol(nlp, self._own_options(task) | self.options, cache=cache, **watch)
        given = {"x0": task.x0, "lbx": task.xl, "ubx": task.xu, "lbg": task.cl, "ubg": task.cu}
        arguments = {key: casadi.DM(vector) for key, vector in given.items()}

        def run(kept_alive: Any = watch) -> Result:
            try:
                answer, stats = solver(**arguments), solver.stats()
            except RuntimeError as error:
                return Result(None, "error", message=casadi_cause(error))
            finally:
                if isinstance(view, SymbolicView):
                    view.raise_failure()
            if isinstance(view, GraphFunctions):
                _count(task, stats)
            point, y, z = (np.array(answer[key].nonzeros()) for key in ("x", "lam_g", "lam_x"))
            status, iterations = self._status(stats, task), max(stats.get("iter_count", 0), 0)
            return Result(
                point,
                status,
                message="" if status == "converged" else str(stats["return_status"]),
                multipliers=y,
                bound_multipliers=z,
                outer_iterations=iterations,
                inner_iterations=iterations,
            )

        return run


def _count(task: Task, stats: dict[str, Any]) -> None:
    """CasADi counts f and c apart. Both at one point are one evaluation, as for every other solver."""

    def calls(*names: str) -> int:
        return max(stats.get(f"n_call_{name}", 0) for name in names)

    task.function_evaluations = calls("nlp_f", "nlp_g")
    task.gradient_evaluations = calls("nlp_grad_f", "nlp_jac_g")
    task.hessian_evaluations = calls("nlp_hess_l") + calls("fwd1_nlp_grad_l")
