"""Functions given as a CasADi expression graph, with exact sparse derivatives."""

from functools import cached_property
from typing import Any, Protocol

import casadi
import numpy as np

from alm_bench.arrays import Pattern, Vector
from alm_bench.derivatives.automatic import FEW, hessian_of, jacobian_of, pattern_of


class _Buffered:
    """A CasADi function called through fixed buffers, which is 15 times quicker than a plain call."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self.inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self.outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        self._buffer, self.evaluate = function.buffer()
        for i, array in enumerate(self.inputs):
            self._buffer.set_arg(i, array.data)
        for i, array in enumerate(self.outputs):
            self._buffer.set_res(i, array.data)


def _depends_on(matrix: Any, symbols: Any) -> bool:
    """May err towards True. CasADi's exact test repeats each dense product bit by bit, which takes many seconds."""
    named = any(casadi.depends_on(symbol, symbols) for symbol in casadi.symvar(matrix))
    return named and (matrix.nnz() > FEW * matrix.size1() or casadi.depends_on(matrix, symbols))


class DerivativeRules(Protocol):
    """Builds the derivatives of a minimisation as expressions in its symbols."""

    def gradient(self) -> Any: ...

    def jacobian(self) -> Any: ...

    def hessian(self, sigma: Any, y: Any) -> Any:
        """The upper triangle of σ∇²f + Σ yᵢ∇²cᵢ."""


class _Automatic:
    """Implements `DerivativeRules` for any graph."""

    def __init__(self, x: Any, f: Any, c: Any) -> None:
        self.x, self.f, self.c = x, f, c

    def gradient(self) -> Any:
        return casadi.gradient(self.f, self.x)

    def jacobian(self) -> Any:
        return jacobian_of(self.c, self.x)

    def hessian(self, sigma: Any, y: Any) -> Any:
        return hessian_of(sigma * self.f + casadi.dot(y, self.c), self.x)


class GraphFunctions:
    """f and c of a minimisation as SX or MX expressions. Derivatives are built when first needed.

    They are returned as the entries of fixed patterns: of the Jacobian, and of the Hessian's upper triangle.
    """

    derivatives = "exact"

    def __init__(self, x: Any, f: Any, c: Any) -> None:
        symbolic = type(x)
        self.x, self.f, self.c = x, casadi.densify(symbolic(f)), casadi.densify(casadi.vec(symbolic(c)))
        self.n: int = x.numel()
        self.m: int = self.c.numel()
        self.rules: DerivativeRules = _Automatic(x, self.f, self.c)
        """Whoever built the graph may put quicker ones here."""
        self._values = _Buffered(casadi.Function("values", [x], [self.f, self.c]))

    @cached_property
    def gradient_expression(self) -> Any:
        return casadi.densify(self.rules.gradient())

    @cached_property
    def jacobian_expression(self) -> Any:
        return self.rules.jacobian()

    @cached_property
    def hessian_function(self) -> Any:
        """(x, σ, y) → the upper triangle of the Hessian of the Lagrangian."""
        x, symbolic = self.x, type(self.x)
        sigma, y = symbolic.sym("sigma"), symbolic.sym("y", self.m)
        hessian = self.rules.hessian(sigma, y)
        if symbolic is casadi.MX and not _depends_on(hessian, casadi.vertcat(x, y)):
            # MX does not fold constants: a quadratic form would cost n matrix products at each call.
            hessian = sigma * casadi.Function("constant", [x, sigma, y], [hessian])(0, 1, 0)
        return casadi.Function("hessian", [x, sigma, y], [hessian])

    @cached_property
    def _gradients(self) -> _Buffered:
        outputs = [self.gradient_expression, self.jacobian_expression]
        return _Buffered(casadi.Function("gradients", [self.x], outputs))

    @cached_property
    def _hessian(self) -> _Buffered:
        return _Buffered(self.hessian_function)

    @cached_property
    def jacobian_pattern(self) -> Pattern:
        return pattern_of(self._gradients.function.sparsity_out(1))

    @cached_property
    def hessian_pattern(self) -> Pattern:
        return pattern_of(self._hessian.function.sparsity_out(0))

    def values(self, x: Vector) -> tuple[float, Vector]:
        call = self._values
        call.inputs[0][:] = x
        call.evaluate()
        return float(call.outputs[0][0]), call.outputs[1].copy()

    def gradients(self, x: Vector) -> tuple[Vector, Vector]:
        """∇f and the Jacobian's nonzeros. The next call overwrites the nonzeros, as it does those of `hessian`."""
        call = self._gradients
        call.inputs[0][:] = x
        call.evaluate()
        return call.outputs[0].copy(), call.outputs[1]

    def hessian(self, x: Vector, y: Vector, sigma: float) -> Vector:
        call = self._hessian
        call.inputs[0][:] = x
        call.inputs[1][0] = sigma
        call.inputs[2][:] = y
        call.evaluate()
        return call.outputs[0]
