"""Functions given as Python callables, with whichever derivatives their user supplied."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from alm_bench.arrays import Matrix, Vector
from alm_bench.derivatives.call_order import CallOrder
from alm_bench.errors import InputError


@dataclass(frozen=True)
class UserFunction:
    """Called on copies, and its answer copied. Outside its domain the answer is NaN."""

    function: Callable[..., Any]
    name: str
    shape: tuple[int, ...]

    def __call__(self, x: Vector, *more: Any) -> Matrix:
        """An array, or a `csr_array` if a matrix was returned sparse."""
        try:
            answer = self.function(np.array(x, dtype=float), *(np.array(v) if np.ndim(v) else v for v in more))
        except (OverflowError, ZeroDivisionError, FloatingPointError):
            return self._undefined()
        except ValueError as error:
            if not str(error).startswith(("math domain error", "expected a ")):  # the `math` module's wording
                raise
            return self._undefined()
        if hasattr(answer, "toarray"):
            if hasattr(answer, "tocsr") and len(self.shape) == 2 and answer.shape == self.shape:
                return csr_array(answer, dtype=float, copy=True)
            answer = answer.toarray()
        array = self._numbers(answer)
        if array.shape != self.shape and np.squeeze(array).shape != tuple(size for size in self.shape if size != 1):
            expected = self.shape[1:] if self.shape[0] == 1 else self.shape
            raise InputError(
                f"`{self.name}` returned an array of shape {array.shape}; expected {expected or 'a number'}"
            )
        return array.reshape(self.shape)

    def probe(self, x: Vector, *more: Any) -> Matrix:
        """For a point that we chose, and not the solver: a function that refuses it is undefined there."""
        try:
            return self(x, *more)
        except InputError:
            raise
        except (ValueError, ArithmeticError):
            return self._undefined()

    def _undefined(self) -> Vector:
        return np.broadcast_to(np.nan, self.shape)

    def _numbers(self, answer: Any) -> Vector:
        try:
            array = np.asarray(answer)
            if array.dtype.kind == "c":  # such as the root of a negative float
                return np.where(array.imag == 0, array.real, np.nan)
            if answer is not None:
                return array.astype(float)
        except (TypeError, ValueError):
            pass
        raise InputError(f"`{self.name}` returned {type(answer).__name__}, not numbers of shape {self.shape}")


@dataclass(frozen=True)
class Block:
    """Some `rows` of the vector (f, c), in the user's sign. A `linear` block is ours, and needs no check."""

    rows: slice
    values: UserFunction
    jacobian: UserFunction | None = None
    linear: bool = False


@dataclass(frozen=True)
class Curvature:
    """`hessian(x, weights)` is the Hessian of the weighted sum of some `rows` of (f, c)."""

    rows: slice
    hessian: UserFunction
    of_lagrangian: bool = False


@dataclass
class Callables:
    """The first block is the objective. `sign` is −1 to maximise it."""

    n: int
    blocks: list[Block]
    curvatures: list[Curvature]
    order: CallOrder
    """Through which the user's functions are called."""
    sign: float = 1.0
    least_steps: tuple[Vector | float, Vector | float] = 0.0, 0.0
    """For differences, absolute and relative to x, where the user knows that shorter steps show nothing."""
    derivatives: str = field(init=False)
    """How derivatives are found, for the results."""

    def __post_init__(self) -> None:
        self.m: int = self.blocks[-1].rows.stop - 1
        self.without_hessian = np.ones(1 + self.m, dtype=bool)
        for rows in [each.rows for each in self.curvatures] + [block.rows for block in self.blocks if block.linear]:
            self.without_hessian[rows] = False
        self.derivatives = "quasi-Newton Hessian" if self.without_hessian.any() else "exact"
        self.differenced = np.zeros(1 + self.m, dtype=bool)
        """The rows of (f, c) whose first derivatives were not supplied."""
        for block in self.blocks:
            self.differenced[block.rows] = block.jacobian is None
        if self.differenced.any():
            self.derivatives = "finite differences"

    @classmethod
    def of(
        cls,
        x0: Vector,
        sign: float,
        objective: Callable[..., Any],
        constraints: Callable[..., Any] | None,
        gradient: Callable[..., Any] | None,
        jacobian: Callable[..., Any] | None,
        hessian: Callable[..., Any] | None,
    ) -> "Callables":
        """From the arguments of `Problem`."""
        for name, given in {"gradient": gradient, "jacobian": jacobian, "hessian": hessian}.items():
            if given is not None and not callable(given):
                raise InputError(f"`{name}` must be a function, not {type(given).__name__}")
        n, m = x0.size, np.size(constraints(x0)) if constraints else 0
        order = CallOrder()
        slope = UserFunction(order.add(gradient, 1), "gradient", (1, n)) if gradient else None
        blocks = [Block(slice(0, 1), UserFunction(order.add(objective, 0), "objective", (1,)), slope)]
        if constraints and m:
            slopes = UserFunction(order.add(jacobian, 1), "jacobian", (m, n)) if jacobian else None
            blocks.append(Block(slice(1, 1 + m), UserFunction(order.add(constraints, 0), "constraints", (m,)), slopes))
        if hessian is None:
            return cls(n, blocks, [], order, sign)
        whole = UserFunction(partial(_of_lagrangian, order.add(hessian, 2)), "hessian", (n, n))
        return cls(n, blocks, [Curvature(slice(0, 1 + m), whole, of_lagrangian=True)], order, sign)

    def values(self, x: Vector) -> tuple[float, Vector]:
        """f(x) as a minimisation, and c(x)."""
        values = np.concatenate([block.values(x) for block in self.blocks])
        return self.sign * float(values[0]), values[1:]


def _of_lagrangian(hessian: Callable[..., Any], x: Vector, weights: Vector) -> Any:
    return hessian(x, weights[1:], float(weights[0]))
