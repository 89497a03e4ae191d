"""Splits the text of a formula into numbers, names, signs and quoted texts."""

import re

PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | {"÷": "/", "∕": "/", "ˆ": "^", "π": "pi", "∞": "inf", "…": "..", "≠": "!="}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
)
"""The keyboard's spelling of each sign that may be pasted from a paper."""

END = ""
"""The token that stands for the end of the text."""

_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPTS = str.maketrans(_SUPERSCRIPTS, "-0123456789")

_NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
"""A number, whose exponent may have Fortran's D. The first dot of 1..n is no decimal point."""
_NAME = r"[^\W\d]\w*"
_LONG_SIGN = r"\.\.|\*\*|[<>=!]=|=[<>]|<>"
_QUOTED = r""""[^"]*"|'[^']*'|[“„][^“”]*[”“]|‘[^’]*’"""
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|{_LONG_SIGN}|{_QUOTED}|\S")

_SYNONYMS = {"**": "^", "=": "==", "=<": "<=", "=>": ">=", "<>": "!="}
"""Other spellings of signs, each with the one that the parser knows."""

# A token's kind shows at its start. These are bound methods because the parser calls them for every token.
is_name = re.compile(r"[^\W\d]").match
is_number = re.compile(r"\.?[0-9]").match
is_quoted = re.compile(_QUOTED).match


def as_typed(formula: str) -> str:
    """Return the formula with the keyboard's signs in place of pasted ones. Text in quotes stays as it is."""
    pieces = re.split(f"({_QUOTED})", formula)
    for k in range(0, len(pieces), 2):  # the quoted pieces lie between these
        with_powers = re.sub(f"[{_SUPERSCRIPTS}]+", _as_power, pieces[k])
        pieces[k] = with_powers.translate(PASTED)
    return "".join(pieces)


def _as_power(superscript: re.Match[str]) -> str:
    return "^" + superscript[0].translate(_FROM_SUPERSCRIPTS)


def tokenize(text: str) -> list[str]:
    """Return the tokens of the text. `END` follows them twice, so that a parser can always look one ahead."""
    tokens = [_SYNONYMS.get(token, token) for token in _TOKEN.findall(text)]
    return [*tokens, END, END]


def token_starts(text: str) -> list[int]:
    """Return the place in the text of each token that `tokenize` gives."""
    starts = [match.start() for match in _TOKEN.finditer(text)]
    return [*starts, len(text), len(text)]
