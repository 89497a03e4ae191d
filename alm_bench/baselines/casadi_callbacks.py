"""Python functions that CasADi calls, and a task's own functions in that form."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from alm_bench.arrays import Vector
from alm_bench.baselines.baseline import ErrorRelay
from alm_bench.baselines.fixed_patterns import FixedPattern, fixed_patterns
from alm_bench.model.task import Task


class Callback(casadi.Callback):
    """A Python function that CasADi can call.

    It takes vectors of the `input_sizes`, and returns the nonzeros of one result with the sparsity `output`. Once a
    call has raised, the result is NaN. `derivative` is a CasADi function for its Jacobian by the first argument.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        relay: ErrorRelay,
        *,
        input_sizes: list[int],
        output: Any,
        derivative: Any = None,
    ) -> None:
        super().__init__()
        self._function = function
        self._relay = relay
        self._input_sizes = input_sizes
        self._output = output
        self._derivative = derivative
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._input_sizes)

    def get_sparsity_in(self, i: int) -> Any:
        return casadi.Sparsity.dense(self._input_sizes[i])

    def get_sparsity_out(self, i: int) -> Any:
        return self._output

    def has_jacobian(self) -> bool:
        return self._derivative is not None

    def get_jacobian(self, name: str, input_names: list[str], output_names: list[str], options: Any) -> Any:
        """Return a function of the inputs and the result that gives the Jacobian by each input.

        Those by the inputs after the first are left zero.
        """
        rows = self._output.numel()
        inputs = [casadi.MX.sym("input", size) for size in self._input_sizes]
        unused_result = casadi.MX.sym("value", casadi.Sparsity(rows, 1))
        by_first = self._derivative(*inputs)
        by_others = [casadi.MX(rows, size) for size in self._input_sizes[1:]]
        return casadi.Function(name, [*inputs, unused_result], [by_first, *by_others], input_names, output_names)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: list[Any], results: list[Any]) -> int:
        """Call the function on CasADi's buffers of `arguments`, and write its value to the buffer in `results`."""
        vectors = []
        for buffer, size in zip(arguments, self._input_sizes, strict=True):
            vectors.append(np.frombuffer(buffer).copy() if buffer else np.zeros(size))  # zeros come with no buffer

        value = self._relay.call(self._function, *vectors)
        if results[0]:
            np.frombuffer(results[0])[:] = np.nan if value is None else value
        return 0


class SymbolicView:
    """The task's counted functions as MX expressions, with the attributes of `GraphFunctions`.

    CasADi does not keep a callback alive, so each is held in an attribute.
    """

    def __init__(self, task: Task, relay: ErrorRelay) -> None:
        jacobian_pattern, hessian_pattern = fixed_patterns(task)
        self.x = casadi.MX.sym("x", task.n)
        self._define_gradients(task, relay, jacobian_pattern)
        self._define_values(task, relay)
        self._define_lagrangian(task, relay, hessian_pattern)

    def hessian_function(self, x: Any, sigma: Any, y: Any) -> Any:
        """Return the expression for the upper triangle of the Hessian of the Lagrangian."""
        return casadi.triu(self._hessian(x, sigma, y))

    def _define_gradients(self, task: Task, relay: ErrorRelay, pattern: FixedPattern) -> None:
        """Define ∇f and the Jacobian, which come from one call."""

        def gradient_and_entries(x: Vector) -> Vector:
            gradient, jacobian = task.gradients(x)
            return np.append(gradient, pattern.entries(jacobian))

        size = task.n + pattern.rows.size
        output = casadi.Sparsity.dense(size)
        self._gradients = Callback(gradient_and_entries, relay, input_sizes=[task.n], output=output)
        self.gradient_expression, entries = casadi.vertsplit(self._gradients(self.x), [0, task.n, size])
        if entries.numel():
            self.jacobian_expression = casadi.MX(_sparsity(pattern), entries)
        else:
            self.jacobian_expression = casadi.MX(task.m, task.n)

    def _define_values(self, task: Task, relay: ErrorRelay) -> None:
        """Define f and c, which come from one call that CasADi can differentiate."""

        def values(x: Vector) -> Vector:
            f, c = task.values(x)
            return np.append(f, c)

        stacked = casadi.vertcat(self.gradient_expression.T, self.jacobian_expression)
        derivative = casadi.Function("stacked", [self.x], [stacked])
        output = casadi.Sparsity.dense(1 + task.m)
        self._values = Callback(values, relay, input_sizes=[task.n], output=output, derivative=derivative)
        self.f, self.c = casadi.vertsplit(self._values(self.x), [0, 1, 1 + task.m])

    def _define_lagrangian(self, task: Task, relay: ErrorRelay, pattern: FixedPattern) -> None:
        """Define the gradient and the Hessian of the Lagrangian σf + yᵀc, as functions of x, σ and y."""

        def lagrangian_gradient(x: Vector, sigma: Vector, y: Vector) -> Vector:
            gradient, jacobian = task.gradients(x)
            return sigma * gradient + jacobian.T @ y

        def hessian_entries(x: Vector, sigma: Vector, y: Vector) -> Vector:
            return pattern.entries(task.hessian(x, y, sigma[0]))

        input_sizes = [task.n, 1, task.m]
        self._hessian = Callback(hessian_entries, relay, input_sizes=input_sizes, output=_sparsity(pattern))
        self.lagrangian_gradient = Callback(
            lagrangian_gradient,
            relay,
            input_sizes=input_sizes,
            output=casadi.Sparsity.dense(task.n),
            derivative=self._hessian,
        )


def _sparsity(pattern: FixedPattern) -> Any:
    return casadi.Sparsity.triplet(*pattern.shape, pattern.rows.tolist(), pattern.columns.tolist())
