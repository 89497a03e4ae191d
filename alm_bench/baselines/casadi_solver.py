"""Runs a solver from the CasADi wheel on a problem's own graph, so that no Python stands in its way."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

import casadi
import numpy as np

from alm_bench.arrays import Vector
from alm_bench.baselines.baseline import Baseline, ErrorRelay, record_start
from alm_bench.baselines.casadi_callbacks import SymbolicView
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.errors import InputError, casadi_cause
from alm_bench.model.problem import functions_of
from alm_bench.model.result import Result, Status
from alm_bench.model.task import Task

View = GraphFunctions | SymbolicView
Stats = dict[str, Any]


class Observer:
    """Follows one solve. This one does nothing; those of the solvers pass their iterates to the task's trace."""

    def attach(self, build: Callable[..., Any]) -> Any:
        """The solver, from a function that builds it and takes more of CasADi's options."""
        return build()

    def solving(self) -> AbstractContextManager[Any]:
        """The solve runs within this."""
        return nullcontext()

    def finish(self, x: Vector, stats: Stats) -> Stats:
        """The statistics, with whatever was seen."""
        return stats


class CasadiSolver(Baseline):
    _plugin: ClassVar[str]
    _casadi_options: ClassVar[dict[str, Any]] = {}
    takes_multipliers: ClassVar[bool] = True

    def check(self) -> None:
        if not casadi.has_nlpsol(self._plugin):
            raise InputError(
                f"the CasADi {casadi.__version__} that is installed here has no plugin for {self._plugin}; "
                "choose another method, or install a build of CasADi that has it"
            )

    def _own_options(self, task: Task) -> dict[str, Any]:
        """The tolerance, the limits and silence, in the solver's terms."""
        raise NotImplementedError

    def _nlp(self, view: View) -> dict[str, Any]:
        """The problem, from which CasADi derives the functions that it is not given."""
        return {"x": view.x, "f": view.f, "g": view.c}

    def _functions(self, view: View) -> list[Any]:
        """Those that CasADi is to take from us and not derive, under its names for them."""
        return []

    def _observer(self, task: Task, relay: ErrorRelay) -> Observer:
        raise NotImplementedError

    def _status(self, stats: Stats, task: Task) -> Status:
        raise NotImplementedError

    def _evaluations(self, calls: Callable[[str], int], task: Task) -> tuple[int, int, int]:
        """Of functions, gradients and Hessians. f and c at one point are one evaluation, as for every other solver."""
        return (
            max(calls("nlp_f"), calls("nlp_g")),
            max(calls("nlp_grad_f"), calls("nlp_jac_g")),
            calls("nlp_hess_l") + calls("fwd1_nlp_grad_l"),
        )

    def _nlpsol(self, nlp: dict[str, Any], options: dict[str, Any], **more: Any) -> Any:
        quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False, "inputs_check": False}
        settings = {self._plugin: options, "calc_lam_p": False} | quiet | self._casadi_options | more
        return casadi.nlpsol("nlp", self._plugin, nlp, settings)

    def prepare(self, task: Task) -> Callable[[], Result]:
        functions, relay = functions_of(task.problem), ErrorRelay()
        direct = task.exact_hessian and not task.limits_evaluations  # CasADi tells its counts only at the end
        view = functions if isinstance(functions, GraphFunctions) and direct else SymbolicView(task, relay)
        observer = self._observer(task, relay)
        nlp, options = self._nlp(view), self._own_options(task) | self.options
        ours = {function.name(): function for function in self._functions(view)}

        def build(cache: dict[str, Any] | None = None, **more: Any) -> Any:
            return self._nlpsol(nlp, options, cache=ours | (cache or {}), **more)

        solver = observer.attach(build)
        given = {"x0": task.x0, "lbx": task.xl, "ubx": task.xu, "lbg": task.cl, "ubg": task.cu}
        if self.takes_multipliers and task.y0 is not None:
            given |= {"lam_g0": task.y0} | ({} if task.z0 is None else {"lam_x0": task.z0})
        arguments = {key: casadi.DM(vector) for key, vector in given.items()}

        def run() -> Result:
            record_start(task)
            try:
                with observer.solving():
                    answer = solver(**arguments)
            except RuntimeError as error:
                return Result(None, "error", message=casadi_cause(error))
            finally:
                relay.raise_error()
            x, y, z = (np.array(answer[key].nonzeros()) for key in ("x", "lam_g", "lam_x"))
            stats = observer.finish(x, solver.stats())
            if isinstance(view, GraphFunctions):
                counts = self._evaluations(lambda name: stats.get(f"n_call_{name}", 0), task)
                task.function_evaluations, task.gradient_evaluations, task.hessian_evaluations = counts
            status, iterations = self._status(stats, task), max(stats.get("iter_count", 0), 0)
            return Result(
                x,
                status,
                message="" if status == "converged" else str(stats["return_status"]),
                multipliers=y,
                bound_multipliers=z,
                outer_iterations=iterations,
                inner_iterations=stats.get("inner_iter_count", iterations),
            )

        return run


def symbols(view: View, **sizes: int) -> dict[str, Any]:
    """The inputs of one of CasADi's functions: x, the empty parameter p, and any more."""
    return {"x": view.x} | {name: type(view.x).sym(name, size) for name, size in ({"p": 0} | sizes).items()}


def function(name: str, inputs: dict[str, Any], **outputs: Any) -> Any:
    return casadi.Function(name, list(inputs.values()), list(outputs.values()), list(inputs), list(outputs))


def hessian_of(view: View) -> Any:
    inputs = symbols(view, lam_f=1, lam_g=view.c.numel())
    upper = view.hessian_function(view.x, inputs["lam_f"], inputs["lam_g"])
    return function("nlp_hess_l", inputs, triu_hess_gamma_x_x=upper)


def watched(original: Any, watcher: Any) -> Any:
    """The same function, which also calls `watcher` with its first argument, and adds that 0 or NaN to its results."""
    inputs = dict(zip(original.name_in(), original.mx_in(), strict=True))
    zero, results = watcher(inputs["x"]), original.call(inputs)
    outputs = {name: results[name] + casadi.MX(results[name].sparsity(), zero) for name in original.name_out()}
    return function(original.name(), inputs, **outputs)
