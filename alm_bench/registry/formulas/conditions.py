"""Finds the combinations of indices at which a condition holds."""

import operator
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.errors import InputError, shorten
from alm_bench.registry.formulas.ranges import Frame, consecutive, first_true
from alm_bench.registry.formulas.scope import Data
from alm_bench.registry.formulas.tree import Comparison, Logic, Node, Text

_INEQUALITIES = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

_DIGITS = 12
"""Fractions are compared to this many digits, so that 3*0.1 equals 0.3."""


class Cells(NamedTuple):
    """The cells of a file that an entry reads, one for each combination of the indices."""

    data: Data
    places: tuple[Indices, ...]

    def texts(self) -> np.ndarray:
        """Return what is written in each cell."""
        assert self.data.cells
        return self.data.cells()[self.places]

    def numbers(self) -> Vector:
        """Return the number in each cell, or NaN where it holds none."""
        return self.data.values[self.places]

    def refuse(self, is_faulty: np.ndarray) -> None:
        """Raise the error of the first faulty cell, if there is one."""
        k = first_true(is_faulty)
        if k is not None:
            assert self.data.fault
            indices = [int(place[k]) for place in self.places]
            raise self.data.fault(*indices)


class Formulas(Protocol):
    """What loops and conditions need of the `Expansion` around them."""

    def numbers(self, node: Node, frame: Frame, what: str) -> Vector: ...
    def whole_numbers(self, node: Node, frame: Frame, what: str) -> Vector: ...
    def cells(self, node: Node, frame: Frame) -> Cells | None: ...
    def spend(self, size: float) -> None: ...
    def notify(self, text: str) -> None: ...


class _Side(NamedTuple):
    """One side of an equality that may compare text, at each combination."""

    texts: np.ndarray
    numbers: Vector
    """The number that each text is compared as, or NaN if it is compared as a word."""

    def words(self) -> set[str]:
        return set(self.texts[np.isnan(self.numbers)])


def passing(condition: Node, frame: Frame, formulas: Formulas) -> Indices:
    """Return the combinations at which the condition holds.

    Each part of an `and` or an `or` is tested only where the parts before it leave a doubt.
    """
    everywhere = np.arange(frame.count)
    if isinstance(condition, Comparison):
        return everywhere[_compare(condition, frame, formulas)]

    if condition.name == "and":
        passed_all = everywhere
        for part in condition.operands:
            passed_all = passed_all[passing(part, frame.take(passed_all), formulas)]
        return passed_all

    passed_none = everywhere
    for part in condition.operands:
        passed_none = np.delete(passed_none, passing(part, frame.take(passed_none), formulas))
    return passed_none if condition.name == "not" else np.delete(everywhere, passed_none)


def look_up(condition: Node, outer: Frame, inner: Frame, formulas: Formulas) -> Indices | None:
    """Return the pairs of an outer and an inner combination that the condition's equalities allow.

    They are found by sorting, and not by trying every pair. Each is given as outer place × inner.count + inner place,
    in rising order. The result is None if the equalities do not narrow the pairs down.
    """
    if isinstance(condition, Comparison):
        parts: tuple[Node, ...] = (condition,)
    elif condition.name == "and":
        parts = condition.operands
    elif condition.name == "or":
        alternatives = [look_up(part, outer, inner, formulas) for part in condition.operands]
        narrowed = [pairs for pairs in alternatives if pairs is not None]
        return np.unique(np.concatenate(narrowed)) if len(narrowed) == len(alternatives) else None
    else:
        return None

    equalities = _linking_equalities(parts, outer, inner)
    if equalities:
        return _matching_pairs(equalities, parts, outer, inner, formulas)

    for part in parts:
        pairs = look_up(part, outer, inner, formulas) if isinstance(part, Logic) else None
        if pairs is not None:
            return pairs
    return None


def _linking_equalities(parts: Sequence[Node], outer: Frame, inner: Frame) -> list[tuple[Node, Node]]:
    """Return the sides of each equality between the outer indices and the inner one, with the outer side first."""
    equalities = []
    for part in parts:
        if not isinstance(part, Comparison) or part.sign != "==":
            continue
        left, right = part.sides
        for outer_side, inner_side in ((left, right), (right, left)):
            is_only_outer = outer.is_used_by(outer_side) and not inner.is_used_by(outer_side)
            if is_only_outer and not outer.is_used_by(inner_side):
                equalities.append((outer_side, inner_side))
    return equalities


def _matching_pairs(
    equalities: list[tuple[Node, Node]], parts: Sequence[Node], outer: Frame, inner: Frame, formulas: Formulas
) -> Indices:
    """Return the pairs at which the equalities hold, and also those parts that concern only one of the frames."""
    outer_parts = tuple(part for part in parts if not inner.is_used_by(part))
    inner_parts = tuple(part for part in parts if not outer.is_used_by(part))
    rows = passing(Logic("and", outer_parts), outer, formulas)
    columns = passing(Logic("and", inner_parts), inner, formulas)

    # Give each row and each column a code, so that two codes are equal where all the equalities hold.
    codes = np.zeros(rows.size + columns.size, np.intp)
    for sides in equalities:
        keys = np.concatenate(_keys(sides, (outer.take(rows), inner.take(columns)), formulas))
        codes = _ranks(codes * keys.size + _ranks(keys))
    row_codes = codes[: rows.size]
    column_codes = codes[rows.size :]

    # Once the columns are sorted by their codes, those that match a row stand together.
    order = np.argsort(column_codes, kind="stable")
    starts = np.searchsorted(column_codes[order], row_codes, "left")
    ends = np.searchsorted(column_codes[order], row_codes, "right")
    formulas.spend((ends - starts).sum() * (len(outer.indices) + 1.0))
    parents, matches = consecutive(starts, ends - starts)
    return rows[parents] * inner.count + columns[order[matches]]


def _ranks(values: np.ndarray) -> Indices:
    """Return the place of each value among the sorted distinct values."""
    return np.unique(values, return_inverse=True)[1]


def _compare(comparison: Comparison, frame: Frame, formulas: Formulas) -> np.ndarray:
    """Return whether the comparison holds, for each combination."""
    if comparison.sign in _INEQUALITIES:
        left = _numbers(comparison.sides[0], frame, formulas)
        right = _numbers(comparison.sides[1], frame, formulas)
        return _INEQUALITIES[comparison.sign](left, right)

    left, right = _keys(comparison.sides, (frame, frame), formulas)
    return left == right if comparison.sign == "==" else left != right


def _numbers(side: Node, frame: Frame, formulas: Formulas) -> Vector:
    """Return the values of one side of a comparison, rounded to the digits that count."""
    values = formulas.numbers(side, frame, "a condition")
    k = first_true(np.isnan(values))
    if k is not None:
        raise InputError(f"a condition compares a value that is not a number{frame.where(k)}")
    return _rounded(values)


def _keys(sides: tuple[Node, Node], frames: tuple[Frame, Frame], formulas: Formulas) -> tuple[np.ndarray, np.ndarray]:
    """Return an array of numbers for each side of an equality, in its own frame. They are equal where the sides are."""
    left, right = sides
    left_frame, right_frame = frames
    left_cells = formulas.cells(left, left_frame)
    right_cells = formulas.cells(right, right_frame)

    if left_cells and right_cells:
        _refuse_faulty_cells(left_cells, compared_with=right_cells)
        _refuse_faulty_cells(right_cells, compared_with=left_cells)
        left_side = _Side(left_cells.texts(), left_cells.numbers())
        right_side = _Side(right_cells.texts(), right_cells.numbers())
        return _keys_of_texts(left_side, right_side, formulas)

    left_has_text = left_cells is not None or isinstance(left, Text)
    right_has_text = right_cells is not None or isinstance(right, Text)
    if left_has_text and right_has_text:  # against text in quotes, even a cell with a number is a word
        left_side = _as_words(left, left_cells, left_frame)
        right_side = _as_words(right, right_cells, right_frame)
        return _keys_of_texts(left_side, right_side, formulas)

    return _numbers(left, left_frame, formulas), _numbers(right, right_frame, formulas)


def _refuse_faulty_cells(cells: Cells, compared_with: Cells) -> None:
    """Refuse an empty cell. Against a column of numbers alone, refuse text too, which can only be a mistake there."""
    may_hold_text = np.isnan(compared_with.data.values).any()
    if may_hold_text:
        cells.refuse(cells.texts() == "")
    else:
        cells.refuse(np.isnan(cells.numbers()))


def _as_words(side: Node, cells: Cells | None, frame: Frame) -> _Side:
    """Return the cells of a side, or else its text in quotes, to be compared as words."""
    texts = cells.texts() if cells else np.full(frame.count, side.text, object)
    return _Side(texts, np.full(texts.size, np.nan))


def _keys_of_texts(left: _Side, right: _Side, formulas: Formulas) -> tuple[np.ndarray, np.ndarray]:
    """Return the keys of two sides. Each word gets an imaginary number of its own, which no cell's number can equal."""
    left_words = left.words()
    right_words = right.words()
    _tell_of_letter_case(left_words, right_words, formulas)
    _tell_of_letter_case(right_words, left_words, formulas)

    codes = {word: 1j * k for k, word in enumerate(left_words | right_words, 1)}

    def keys(side: _Side) -> np.ndarray:
        word_codes = [codes.get(text, 0) for text in side.texts]
        return np.where(np.isnan(side.numbers), word_codes, _rounded(side.numbers))

    return keys(left), keys(right)


def _tell_of_letter_case(words: set[str], others: set[str], formulas: Formulas) -> None:
    """Tell of the first word that is among the others only in another letter case."""
    spellings = {other.casefold(): other for other in sorted(others)}
    near_misses = [word for word in words - others if word.casefold() in spellings]
    if not near_misses:
        return

    word = min(near_misses)
    first, second = sorted((word, spellings[word.casefold()]))
    formulas.notify(f"{shorten(first)} and {shorten(second)} count as different; spell them alike if they are the same")


def _rounded(values: Vector) -> Vector:
    """Round the fractions to `_DIGITS` significant digits, and leave the whole numbers as they are."""
    is_whole = values == np.rint(values)
    if is_whole.all():
        return values
    with np.errstate(all="ignore"):
        scale = 10.0 ** (_DIGITS - np.ceil(np.log10(np.abs(values))))
        return np.where(is_whole | ~np.isfinite(scale), values, np.rint(values * scale) / scale)
