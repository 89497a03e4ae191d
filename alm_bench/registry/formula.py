"""Parses formulas into CasADi expressions. Nothing in a formula is ever executed.

relation = sum {("<=" | ">=" | "==") sum}
sum      = product {("+" | "-") product}
product  = signed {("*" | "/") signed}
signed   = {"+" | "-"} atom ["^" signed]
atom     = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import casadi

from alm_bench.model.errors import InputError, shorten, unknown

MAX_NESTING = 100


def _of_reciprocal(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda a: function(1 / a)


def _reciprocal_of(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda a: 1 / function(a)


def _functions() -> dict[str, Callable[[Any], Any]]:
    table = {name: getattr(casadi, name) for name in ("exp", "log", "log10", "sqrt", "erf")}
    table |= {"ln": casadi.log, "abs": casadi.fabs}
    for circular, reciprocal in (("sin", "csc"), ("cos", "sec"), ("tan", "cot")):
        for h in ("", "h"):
            direct, inverse = getattr(casadi, circular + h), getattr(casadi, f"a{circular}{h}")
            table[circular + h], table[reciprocal + h] = direct, _reciprocal_of(direct)
            for prefix in ("a", "arc"):
                table[prefix + circular + h], table[prefix + reciprocal + h] = (inverse, _of_reciprocal(inverse))
    return table


_UNARY = _functions()
_BINARY = {"atan2": casadi.atan2, "min": casadi.fmin, "max": casadi.fmax}
FUNCTIONS = frozenset({*_UNARY, *_BINARY})

_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | {"÷": "/", "∕": "/", "ˆ": "^", "π": "pi", "∞": "inf"}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[<>=!]=|=[<>]|\S)"
)
_SPELLINGS = {"**": "^", "=": "==", "=<": "<=", "=>": ">="}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class Scope:
    """The names a formula may use. An exact spelling wins; otherwise letter case does not matter."""

    def __init__(self) -> None:
        self._exact: dict[str, Any] = {}
        self._folded: dict[str, list[str]] = {}

    def add(self, name: str, value: Any) -> None:
        name = name.translate(_PASTED)
        if not name.isidentifier():
            raise InputError(f"{shorten(name)} is not a valid name: use letters, digits and _")
        if name.casefold() in FUNCTIONS or name.casefold() in ("pi", "inf"):
            raise InputError(f"the name {name!r} is taken by a built-in function or constant")
        if name in self._exact:
            raise InputError(f"the name {name!r} is repeated")
        self._exact[name] = value
        self._folded.setdefault(name.casefold(), []).append(name)

    def find(self, name: str) -> Any:
        if name in self._exact:
            return self._exact[name]
        folded = name.casefold()
        if len(self._folded.get(folded, ())) == 1:
            return self._exact[self._folded[folded][0]]
        if folded in ("pi", "inf"):
            return casadi.SX(math.pi if folded == "pi" else math.inf)
        if folded in FUNCTIONS:
            raise InputError(f"the function {name!r} needs its argument in parentheses")
        raise InputError(unknown("variable", name, self._exact))


def parse_expression(text: str, scope: Scope) -> Any:
    """The value of a formula with no comparison in it."""
    parser = _Parser(text, scope)
    value = parser.sum()
    parser.expect("")
    return value


def parse_constraint(text: str, scope: Scope) -> tuple[Any, float, float]:
    """(c, cl, cu) of `left <= right`, `left >= right`, `left == right` or `a <= expression <= b`."""
    parser = _Parser(text, scope)
    sides, relations = [parser.sum()], []
    while parser.token.text in ("<=", ">=", "=="):
        relations.append(parser.advance().text)
        sides.append(parser.sum())
    parser.expect("")
    if len(relations) == 1:
        lower, upper = {"<=": (-math.inf, 0.0), ">=": (0.0, math.inf), "==": (0.0, 0.0)}[relations[0]]
        return sides[0] - sides[1], lower, upper
    if not relations:
        raise InputError(f"the constraint {shorten(text)} needs <=, >= or ==")
    if relations not in (["<=", "<="], [">=", ">="]) or not (sides[0].is_constant() and sides[2].is_constant()):
        raise InputError(f"write a two-sided constraint as number <= expression <= number, not {shorten(text)}")
    lower, upper = (float(side) for side in (sides[::2] if relations[0] == "<=" else sides[::-2]))
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise InputError(f"crossed limits in {shorten(text)}: no number lies between {lower:g} and {upper:g}")
    return sides[1], lower, upper


class _Parser:
    def __init__(self, text: str, scope: Scope) -> None:
        text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
        self.text, self.scope, self.depth = text.translate(_PASTED), scope, 0
        self._matches = _TOKEN.finditer(self.text)
        self.token = _Token("", "", 0)
        self.advance()

    def advance(self) -> _Token:
        passed, match = self.token, next(self._matches, None)
        if match is None:
            self.token = _Token("end", "", len(self.text))
        else:
            self.token = _Token(match.lastgroup or "", _SPELLINGS.get(match[0], match[0]), match.start())
        return passed

    def refuse(self, cause: str) -> InputError:
        start = max(self.token.start - 25, 0)
        excerpt = ("…" if start else "") + self.text[start : self.token.start + 25].strip()
        return InputError(f"{cause}, in {excerpt!r}")

    def at_decimal_comma(self) -> bool:
        return re.fullmatch(r"\d,\d", self.text[self.token.start - 1 : self.token.start + 2]) is not None

    def expect(self, text: str) -> None:
        token = self.token
        if token.text == text:
            self.advance()
        elif self.at_decimal_comma():
            raise self.refuse("a decimal comma; write a point")
        elif token.kind == "end":
            raise self.refuse("a '(' is never closed (within [ ], a formula with a comma needs quotes)")
        elif token.text in ("<", ">"):
            raise self.refuse(f"a strict inequality; write {token.text}=")
        elif token.kind in ("name", "number") or token.text == "(":
            raise self.refuse(f"an operator such as * is missing before {shorten(token.text)}")
        else:
            raise self.refuse(f"unexpected {token.text!r}")

    def sum(self) -> Any:
        terms = [self.product()]
        while self.token.text in ("+", "-"):
            terms.append(self.product() if self.advance().text == "+" else -self.product())
        while len(terms) > 16:  # pairwise, so that a long sum makes a shallow graph
            terms = [reduce(casadi.plus, terms[i : i + 2]) for i in range(0, len(terms), 2)]
        return reduce(casadi.plus, terms)

    def product(self) -> Any:
        value = self.signed()
        while self.token.text in ("*", "/"):
            value = value * self.signed() if self.advance().text == "*" else value / self.signed()
        return value

    def signed(self) -> Any:
        self.depth += 1
        if self.depth > MAX_NESTING + 1:
            raise self.refuse(f"the formula is nested deeper than the limit of {MAX_NESTING}")
        negative = False
        while self.token.text in ("+", "-"):
            negative ^= self.advance().text == "-"
        value = self.atom()
        if self.token.text == "^":
            self.advance()
            value = value ** self.signed()
        self.depth -= 1
        return -value if negative else value

    def atom(self) -> Any:
        if self.token.kind == "number":
            number = float(self.token.text.lower().replace("d", "e"))
            if math.isinf(number):
                raise self.refuse("a number is too large")
            self.advance()
            return casadi.SX(number)
        if self.token.kind == "name":
            name = self.advance().text
            return self.call(name) if self.token.text == "(" else self.scope.find(name)
        if self.token.text != "(":
            raise self.refuse(f"unexpected {self.token.text!r}" if self.token.text else "the formula ends too soon")
        self.advance()
        value = self.sum()
        self.expect(")")
        return value

    def call(self, written: str) -> Any:
        name = written.casefold()
        if name not in FUNCTIONS:
            raise InputError(unknown("function", written, sorted(FUNCTIONS)))
        self.advance()
        arguments, suspect = [self.sum()], False
        while self.token.text == "," and name in _BINARY:
            suspect |= self.at_decimal_comma()
            if suspect and len(arguments) > 1:
                raise self.refuse("a decimal comma; write a point, or put a space between arguments")
            self.advance()
            arguments.append(self.sum())
        if self.token.text == "," and not self.at_decimal_comma():
            raise self.refuse(f"{name} takes one argument")
        self.expect(")")
        if name in _UNARY:
            return _UNARY[name](arguments[0])
        if len(arguments) < 2 or (name == "atan2" and len(arguments) > 2):
            raise self.refuse(f"{name} takes two arguments" + ("" if name == "atan2" else " or more"))
        return reduce(_BINARY[name], arguments)
