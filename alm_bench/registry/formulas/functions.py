"""The functions and constants that a formula may use."""

import math
from collections.abc import Callable
from typing import Any

import casadi

Unary = Callable[[Any], Any]

_RECIPROCALS = {"sin": "csc", "cos": "sec", "tan": "cot", "sinh": "csch", "cosh": "sech", "tanh": "coth"}
"""The circular and hyperbolic functions that CasADi has, each with the name of its reciprocal."""


def _of_reciprocal(function: Unary) -> Unary:
    return lambda a: function(1 / a)


def _reciprocal_of(function: Unary) -> Unary:
    return lambda a: 1 / function(a)


def _trigonometric() -> dict[str, Unary]:
    """Return the circular and hyperbolic functions, their reciprocals, and the inverses of all these."""
    functions = {}
    for name, reciprocal in _RECIPROCALS.items():
        function = getattr(casadi, name)
        functions[name] = function
        functions[reciprocal] = _reciprocal_of(function)

        inverse = getattr(casadi, "a" + name)
        for prefix in ("a", "arc"):
            functions[prefix + name] = inverse
            functions[prefix + reciprocal] = _of_reciprocal(inverse)
    return functions


UNARY: dict[str, Unary] = {
    "exp": casadi.exp,
    "log": casadi.log,
    "ln": casadi.log,
    "log10": casadi.log10,
    "log2": lambda a: casadi.log(a) / math.log(2),
    "sqrt": casadi.sqrt,
    "erf": casadi.erf,
    "abs": casadi.fabs,
    "floor": casadi.floor,
    "ceil": casadi.ceil,
    **_trigonometric(),
}
"""The functions of one argument."""

BINARY = {
    "atan2": casadi.atan2,
    "min": casadi.fmin,
    "max": casadi.fmax,
    "hypot": casadi.hypot,
    "mod": lambda a, b: a - b * casadi.floor(a / b),
}
"""The functions of two arguments."""

TAKE_MORE = ("min", "max", "hypot")
"""The functions of `BINARY` that take any number of arguments from two up."""

FOLDS = ("sum", "prod", "min", "max")
"""The functions that run over a range."""

FUNCTIONS = frozenset({*UNARY, *BINARY, *FOLDS, "len"})
"""The names of all functions."""

CONSTANTS = {"pi": math.pi, "inf": math.inf}
"""The numbers that have a name in every file."""

_FREE_NAMES = frozenset({"log2", "floor", "ceil", "hypot", "mod", "sum", "prod", "len"})
"""The functions whose names a file may use for its own. A new function belongs here, so that it breaks no file."""

RESERVED = FUNCTIONS.union(CONSTANTS) - _FREE_NAMES
"""The names to which no file may give another meaning."""
