"""A table of plain text, which each format escapes in its own way, and the digits that a paper would print."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from alm_bench.arrays import Vector
from alm_bench.model.run import plain

MISSING = "–"


class Number(str):
    """Text of ours that needs no escaping, and whose exponents LaTeX may typeset."""


class Best(Number):
    """A number to be set in bold."""


class Code(str):
    """Text to be copied exactly as it is."""


class Rich(str):
    """Text that has a form of its own in LaTeX."""

    latex: str

    def __new__(cls, text: str, latex: str) -> "Rich":
        made = super().__new__(cls, text)
        made.latex = latex
        return made


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    left: frozenset[int] = frozenset({0})
    """The columns of text; the others are aligned right."""
    notes: list[str] = field(default_factory=list)
    name: str = ""
    """Of its file under tables/, and in its LaTeX label."""
    keys: int = 1
    """How many columns name a row, and so are repeated when a wide table is cut."""
    commands: list[str] = field(default_factory=list)
    """For each row, the command that replays its run. A paper has no use for them, so LaTeX leaves them out."""


@dataclass(frozen=True)
class Section:
    title: str
    tables: list[Table]
    text: str = ""


def one_line(text: str) -> str:
    """Without line breaks, terminal escapes and other control characters."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]", " ", text)


def slug(text: str) -> str:
    """Safe as a file name and as a LaTeX label."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:80].strip("-")


def file_stem(number: int, *parts: object) -> str:
    """A safe file name; the number keeps it apart from others."""
    return f"{number:04d}-" + re.sub(r"[^A-Za-z0-9]+", "-", "-".join(map(str, parts))).strip("-")[:80]


def aligned(rows: Sequence[Sequence[str]], left: Sequence[bool], edges: tuple[str, str, str]) -> list[str]:
    """The rows with their columns aligned. `edges` stand before, between and after the cells."""
    (before, between, after), columns = edges, [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]
    for column, is_left in zip(columns, left, strict=True):
        width, pad = max(map(len, column)), str.ljust if is_left else str.rjust
        column[:] = [pad(cell, width) for cell in column]
    return [before + between.join(row) + after for row in zip(*columns, strict=True)]


def share(part: int, whole: int) -> Number:
    return Number(f"{part}/{whole}" if whole else MISSING)


def count(value: int | None) -> Number:
    return Number(MISSING if value is None else value)


def digits(value: float | None, significant: int = 6) -> Number:
    return Number(MISSING if value is None else f"{value + 0.0:.{significant}g}")


def objective(value: float | None) -> Number:
    """Seven digits, or two for what is only the rounding error of a zero."""
    return digits(value, 2 if value is not None and abs(value) < 1e-7 else 7)


def magnitude(value: float | None) -> Number:
    """For a residual: two digits and an exponent."""
    return Number(MISSING if value is None else f"{value:.1e}" if value else "0")


def mean(value: float | None) -> Number:
    return Number(MISSING if value is None else f"{value:.1f}" if value >= 10 else f"{value:#.3g}")


def vector(
    values: Sequence[float | None] | Vector | None, significant: int = 5, longest: int = 7, floor: float = 5e-7
) -> Number:
    """Entries below `floor` are shown as 0, and a long vector by its first entries."""
    if values is None or len(values) == 0:
        return Number(MISSING)
    shown = plain(values if len(values) <= longest else values[: longest - 2])
    parts: list[str] = [digits(0.0 if v is not None and abs(v) < floor else v, significant) for v in shown]
    return Number(parts[0] if len(values) == 1 else f"({', '.join(parts + ['…'] * (len(shown) < len(values)))})")
