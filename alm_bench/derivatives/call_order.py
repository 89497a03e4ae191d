"""Calls a user's derivatives only at the point where their functions were last called.

People compute a Jacobian together with the values and keep it for the next call of `jac`. That works under SciPy's
solvers, which ask in this order. Our checks and differences do not, so the calls that they skip are made here.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from alm_bench.arrays import Vector

_NO_POINT = b""


class CallOrder:
    """Calls every function of a lower order at a point before it calls a derivative there.

    Values have the order 0, first derivatives 1, and second derivatives 2. One object serves all the functions of a
    problem, since the objective and the constraints may share what they keep. Points are compared by their bytes.
    """

    def __init__(self) -> None:
        self._functions: list[list[Callable[..., Any]]] = [[], [], []]
        """For each order, its functions."""
        self._called_at: list[dict[int, bytes]] = [{}, {}, {}]
        """For each order, the point at which the function of each index was last called."""
        self._all_called_at = [_NO_POINT, _NO_POINT, _NO_POINT]
        """For each order, a point at which all its functions were last called. It saves looking at each."""
        self.extra_calls = 0
        """How often the values were computed for the sake of a derivative."""

    def add(self, function: Callable[..., Any], order: int) -> Callable[..., Any]:
        """Register a function of this order, and return what to call in its place."""
        index = len(self._functions[order])
        self._functions[order].append(function)
        self._all_called_at[order] = _NO_POINT
        return partial(self._call, order, index)

    def _call(self, order: int, index: int, x: Vector, *arguments: Any) -> Any:
        """Call one function at x, after all those of lower orders."""
        point = x.tobytes()
        for lower_order in range(order):
            if self._all_called_at[lower_order] != point:
                self._catch_up(lower_order, x)

        if self._all_called_at[order] != point:
            self._all_called_at[order] = _NO_POINT
        if order == 0 and self._called_at[1]:  # new values may replace what the first derivatives kept
            self._called_at[1] = {}
            self._all_called_at[1] = _NO_POINT
        self._called_at[order][index] = point
        return self._functions[order][index](x, *arguments)

    def _catch_up(self, order: int, x: Vector) -> None:
        """Call those functions of this order whose last call was not at x."""
        point = x.tobytes()
        indices = range(len(self._functions[order]))
        behind = [index for index in indices if self._called_at[order].get(index) != point]
        if order == 0 and behind:
            self.extra_calls += 1
        for index in behind:
            with suppress(ValueError, ArithmeticError):  # one function may be undefined where another has a slope
                self._call(order, index, x.copy())
        self._all_called_at[order] = point
