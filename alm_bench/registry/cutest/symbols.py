"""Runs numerical Python code on CasADi symbols, following both sides of every comparison."""

import builtins
import operator
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any, ClassVar

import casadi
import numpy as np

MAX_PATHS = 512
"""The most ways through one function that are followed."""

_CASADI_NAMES = {
    "exp": "exp",
    "log": "log",
    "log10": "log10",
    "sqrt": "sqrt",
    "sin": "sin",
    "cos": "cos",
    "tan": "tan",
    "sinh": "sinh",
    "cosh": "cosh",
    "tanh": "tanh",
    "sign": "sign",
    "floor": "floor",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "absolute": "fabs",
}
"""CasADi's name for each function of NumPy that traced code may call."""


class _Path:
    """One way through a function. Its first comparisons get the given `answers`, and all later ones True."""

    current: ClassVar["_Path"]
    """The path that is being followed, which answers the comparisons of every `Symbol`."""

    def __init__(self, answers: list[bool]) -> None:
        self.answers = answers
        self.conditions: list[Any] = []
        """The comparisons met so far, as CasADi expressions."""

    def decide(self, condition: Any) -> bool:
        """Answer a comparison, and note it unless it is constant."""
        if condition.is_constant():
            return bool(float(condition))

        index = len(self.conditions)
        self.conditions.append(condition)
        if index < len(self.answers):
            return self.answers[index]
        return True


def _first_entry(value: Any) -> Any:
    """Return the first entry of an array, and anything else as it is."""
    return value.flat[0] if isinstance(value, np.ndarray) else value


def _expression(value: Any) -> Any:
    """Return the CasADi scalar for a `Symbol`, a number or an array of one entry."""
    scalar = _first_entry(value)
    if isinstance(scalar, Symbol):
        return scalar.inner
    return casadi.SX(float(scalar))


def _arithmetic(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Make the method for `symbol + other`, or for another such operation."""
    return lambda self, other: Symbol(operation(self.inner, _expression(other)))


def _reflected(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Make the method for `other + symbol`, or for another such operation."""
    return lambda self, other: Symbol(operation(_expression(other), self.inner))


def _comparison(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], bool]:
    """Make the method for `symbol < other`, or for another comparison, which asks the current path."""
    return lambda self, other: _Path.current.decide(operation(self.inner, _expression(other)))


class Symbol:
    """A CasADi scalar that NumPy can keep in an object array, and whose comparisons give True or False."""

    __slots__ = ("inner",)

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    __add__ = _arithmetic(operator.add)
    __sub__ = _arithmetic(operator.sub)
    __mul__ = _arithmetic(operator.mul)
    __truediv__ = _arithmetic(operator.truediv)
    __pow__ = _arithmetic(operator.pow)

    __radd__ = _reflected(operator.add)
    __rsub__ = _reflected(operator.sub)
    __rmul__ = _reflected(operator.mul)
    __rtruediv__ = _reflected(operator.truediv)
    __rpow__ = _reflected(operator.pow)

    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)
    __ne__ = _comparison(operator.ne)

    def __bool__(self) -> bool:
        return self != 0

    def __neg__(self) -> "Symbol":
        return Symbol(-self.inner)

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        return Symbol(casadi.fabs(self.inner))


def _numpy_or_casadi(numpy_name: str, casadi_name: str) -> Callable[..., Any]:
    """Make a function that calls CasADi's if any argument is a symbol, and NumPy's otherwise."""

    def apply(*arguments: Any) -> Any:
        scalars = []
        for argument in arguments:
            has_one_entry = isinstance(argument, np.ndarray) and argument.size == 1
            scalars.append(argument.flat[0] if has_one_entry else argument)

        if not any(isinstance(scalar, Symbol) for scalar in scalars):
            return getattr(np, numpy_name)(*scalars)
        expressions = [_expression(scalar) for scalar in scalars]
        return Symbol(getattr(casadi, casadi_name)(*expressions))

    return apply


_FUNCTIONS = {name: _numpy_or_casadi(name, casadi_name) for name, casadi_name in _CASADI_NAMES.items()}
_SYMBOLIC_NUMPY = SimpleNamespace(
    array=lambda items: np.array(items, dtype=object),
    zeros=lambda shape: np.full(shape, 0.0, dtype=object),
    **_FUNCTIONS,
)
"""A stand-in for NumPy whose arrays can hold symbols, and whose functions work on them."""


def builtins_with(numpy: Any) -> dict[str, Any]:
    """Return a copy of Python's built-in names under which `import numpy` gives this stand-in."""

    def import_module(name: str, *arguments: Any) -> Any:
        if name == "numpy":
            return numpy
        return builtins.__import__(name, *arguments)

    return vars(builtins) | {"__import__": import_module}


def for_symbols(function: FunctionType) -> FunctionType:
    """Return a copy of an S2MPJ element or group function that sees a NumPy which works on symbols."""
    replacements = {
        "to_scalar": _first_entry,
        "np": _SYMBOLIC_NUMPY,
        "__builtins__": builtins_with(_SYMBOLIC_NUMPY),
    }
    return FunctionType(function.__code__, function.__globals__ | replacements)


def trace(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the function's value as one expression, with its branches joined by ``if_else``."""
    path_count = 0

    def explore(answers: list[bool]) -> Any:
        """Return the value over all paths that begin with these answers."""
        nonlocal path_count
        path_count += 1
        if path_count > MAX_PATHS:
            raise RuntimeError(f"more than {MAX_PATHS} ways through one function")

        path = _Path(answers)
        _Path.current = path
        value = _expression(function(*arguments))

        # Beyond `answers` this path said True each time. Go back through those choices, last first.
        for index in reversed(range(len(answers), len(path.conditions))):
            earlier_answers = answers + [True] * (index - len(answers))
            value_if_false = explore([*earlier_answers, False])
            value = casadi.if_else(path.conditions[index], value, value_if_false)
        return value

    return explore([])
