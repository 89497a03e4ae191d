"""The format's operators, as CasADi expressions. A condition is 1 where it holds, and 0 elsewhere."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import casadi
from casadi import SX

PIECEWISE_LINEAR = 64
"""The code of a piecewise linear function, whose count in the file is that of its slopes."""


class Operator(NamedTuple):
    """An operator's number of operands, and the function that builds its expression from them."""

    operands: int | None
    """It is None if the number follows the operator in the file."""
    apply: Callable[..., Any]


# SX.unary and SX.binary cost a sixth of what casadi.sin and + do.
def _unary(operation: int) -> Operator:
    return Operator(1, partial(SX.unary, operation))


def _binary(operation: int) -> Operator:
    return Operator(2, partial(SX.binary, operation))


def _listed(operation: int) -> Operator:
    """Make an operator that joins any number of operands by a binary operation, from left to right."""
    join = partial(SX.binary, operation)
    return Operator(None, lambda *operands: reduce(join, operands))


def _towards_zero(x: Any) -> Any:
    """Round to the next whole number towards zero."""
    return casadi.if_else(x < 0, casadi.ceil(x), casadi.floor(x))


def _nearest(x: Any) -> Any:
    """Round to the nearest whole number. A tie goes to the even one."""
    return x - casadi.remainder(x, 1)


def _at_decimals(rounding: Callable[[Any], Any], x: Any, decimals: Any) -> Any:
    """Round to a number of decimals, with a function that rounds to whole numbers."""
    return rounding(x * 10**decimals) / 10**decimals


def _precision(x: Any, digits: Any) -> Any:
    """Round to a number of significant digits."""
    exponent = casadi.floor(casadi.log10(casadi.fabs(x)))
    return casadi.if_else(x == 0, 0, _at_decimals(_nearest, x, digits - 1 - exponent))


def _piecewise_linear(*operands: Any) -> Any:
    """Return the piecewise linear function that is zero at zero. Slopes and breakpoints come in turn, and then x."""
    *slopes_and_breakpoints, x = operands
    slopes = slopes_and_breakpoints[0::2]
    breakpoints = slopes_and_breakpoints[1::2]

    kinks = 0
    for k, kink in enumerate(breakpoints):
        ramp = casadi.fmax(x - kink, 0) - casadi.fmax(-kink, 0)
        kinks = kinks + (slopes[k + 1] - slopes[k]) * ramp
    return slopes[0] * x + kinks


def _count(*conditions: Any) -> Any:
    """Count the conditions that hold."""
    return sum((condition != 0 for condition in conditions), SX(0))


def _number_of(value: Any, *candidates: Any) -> Any:
    """Count the candidates that equal the value."""
    matches = [value == candidate for candidate in candidates]
    return _count(*matches)


_AT_LEAST = Operator(2, lambda a, b: a >= b)
_MORE = Operator(2, lambda a, b: a > b)

OPERATORS: dict[int, Operator] = {
    0: _binary(casadi.OP_ADD),
    1: _binary(casadi.OP_SUB),
    2: _binary(casadi.OP_MUL),
    3: _binary(casadi.OP_DIV),
    4: _binary(casadi.OP_FMOD),
    5: _binary(casadi.OP_POW),
    6: Operator(2, lambda a, b: casadi.fmax(a - b, 0)),  # less
    11: _listed(casadi.OP_FMIN),
    12: _listed(casadi.OP_FMAX),
    13: _unary(casadi.OP_FLOOR),
    14: _unary(casadi.OP_CEIL),
    15: _unary(casadi.OP_FABS),
    16: _unary(casadi.OP_NEG),
    20: _binary(casadi.OP_OR),
    21: _binary(casadi.OP_AND),
    22: _binary(casadi.OP_LT),
    23: _binary(casadi.OP_LE),
    24: _binary(casadi.OP_EQ),
    28: _AT_LEAST,
    29: _MORE,
    30: _binary(casadi.OP_NE),
    34: _unary(casadi.OP_NOT),
    35: Operator(3, casadi.if_else),
    37: _unary(casadi.OP_TANH),
    38: _unary(casadi.OP_TAN),
    39: _unary(casadi.OP_SQRT),
    40: _unary(casadi.OP_SINH),
    41: _unary(casadi.OP_SIN),
    42: Operator(1, casadi.log10),
    43: _unary(casadi.OP_LOG),
    44: _unary(casadi.OP_EXP),
    45: _unary(casadi.OP_COSH),
    46: _unary(casadi.OP_COS),
    47: _unary(casadi.OP_ATANH),
    48: _binary(casadi.OP_ATAN2),
    49: _unary(casadi.OP_ATAN),
    50: _unary(casadi.OP_ASINH),
    51: _unary(casadi.OP_ASIN),
    52: _unary(casadi.OP_ACOSH),
    53: _unary(casadi.OP_ACOS),
    54: _listed(casadi.OP_ADD),
    55: Operator(2, lambda a, b: _towards_zero(a / b)),  # div
    56: Operator(2, _precision),
    57: Operator(2, partial(_at_decimals, _nearest)),  # round
    58: Operator(2, partial(_at_decimals, _towards_zero)),  # trunc
    59: Operator(None, _count),
    60: Operator(None, _number_of),
    62: _binary(casadi.OP_LE),  # atleast: a number, then a count, as for the next five
    63: _AT_LEAST,  # atmost
    PIECEWISE_LINEAR: Operator(None, _piecewise_linear),
    66: _binary(casadi.OP_EQ),  # exactly
    67: _MORE,  # not atleast
    68: _binary(casadi.OP_LT),  # not atmost
    69: _binary(casadi.OP_NE),  # not exactly
    70: _listed(casadi.OP_AND),  # forall
    71: _listed(casadi.OP_OR),  # exists
    72: Operator(3, casadi.if_else),  # ==> else
    73: Operator(2, lambda a, b: (a != 0) == (b != 0)),  # <==>
    76: _binary(casadi.OP_POW),  # with a constant exponent
    77: _unary(casadi.OP_SQ),
    78: _binary(casadi.OP_POW),  # with a constant base
}
"""The operators that are read, by their codes."""

UNSUPPORTED = {61: "numberof on strings", 65: "if-then-else on strings", 74: "alldiff", 75: "!alldiff"}
"""The names of the format's other operators, by their codes."""
