"""Reads the variables of a problem file: their names, sizes, bounds and start."""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from alm_bench.arrays import Vector
from alm_bench.errors import InputError, unknown
from alm_bench.model.settings import Location, Settings, decimal_comma, infer, validate
from alm_bench.registry.document import Document
from alm_bench.registry.formulas.expansion import Expansion
from alm_bench.registry.formulas.ranges import TOP, Frame, first_true
from alm_bench.registry.formulas.scope import Scope, Variable
from alm_bench.registry.formulas.syntax import parse_expression

MAX_VARIABLES = 2_000_000
"""The most variables that a problem file may have."""

_INDICES = "ijk"
"""The names by which the bounds and the start of an array call its indices."""

_DEFAULTS = {"lower": -math.inf, "upper": math.inf, "start": 0.0}
"""The value of each key for a variable that the file gives none."""


class _Keys(Settings):
    """The keys of one variable under `variables`."""

    size: list[str] = Field(default_factory=list)
    lower: Any = None
    upper: Any = None
    start: Any = None


@dataclass(frozen=True)
class Declared:
    """A variable, or an array of them, as the file declares it."""

    name: str
    variable: Variable
    keys: _Keys
    location: Location

    @property
    def size(self) -> int:
        """The number of its entries."""
        return math.prod(self.variable.shape)

    def names(self) -> list[str]:
        """Return the names of its entries, such as q[1,1], q[1,2] and so on."""
        if not self.variable.shape:
            return [self.name]
        ranges = [map(str, range(1, length + 1)) for length in self.variable.shape]
        return [f"{self.name}[{','.join(indices)}]" for indices in itertools.product(*ranges)]

    def frame(self) -> Frame:
        """Return the frame in which i, j and k run through its entries."""
        shape = self.variable.shape
        if not shape:
            return TOP
        grid = np.indices(shape, dtype=float).reshape(len(shape), self.size) + 1
        return Frame(self.size, dict(zip(_INDICES, grid, strict=False)))


class Item(NamedTuple):
    """One item of a mapping or a list in the file."""

    location: Location
    name: str | None
    value: Any


def named_items(key: str, given: Any) -> list[Item]:
    """Return the items under a key: those of a mapping, or those of a list, each of which may be `name: value`."""
    if given is None:
        return []
    if isinstance(given, dict):
        return [Item((key, name), name, value) for name, value in given.items()]

    entries = given if isinstance(given, list) else [given]
    items = []
    for i, entry in enumerate(entries):
        if isinstance(entry, dict):
            items += [Item((key, i, name), name, value) for name, value in entry.items()]
        else:
            items.append(Item((key, i), None, entry))
    return items


def declare(document: Document, variables: Any, start: Any, constants: Expansion) -> list[Declared]:
    """Return the variables that `variables` declares, or else those that `start` implies."""
    if not variables:
        return _implied_by_start(document, start)

    declared = []
    n = 0
    for item in named_items("variables", variables):
        with document.at(*item.location):
            name, keys = _name_and_keys(item)
        with document.at(*item.location, "size"):
            shape = _shape(keys.size, constants)
            declared.append(Declared(name, Variable(n, shape), keys, item.location))
            n += math.prod(shape)
            if n > MAX_VARIABLES:
                raise InputError(f"{n:,} variables are past the limit of {MAX_VARIABLES:,}")
    return declared


def _implied_by_start(document: Document, start: Any) -> list[Declared]:
    """Return a variable for each key of `start`, or x1, x2, … for its entries."""
    if start is None or start in ([], {}):
        raise document.error("`start` is missing, and so is `variables`; one must say what the variables are", "start")

    if isinstance(start, dict):
        names = list(start)
    elif isinstance(start, list):
        names = [f"x{i + 1}" for i in range(len(start))]
    else:
        names = ["x1"]
    return [Declared(name, Variable(i, ()), _Keys(), ("start", name)) for i, name in enumerate(names)]


def _name_and_keys(item: Item) -> tuple[str, _Keys]:
    """Read an item of `variables`, which is a bare name or a name with keys."""
    if item.name is None and isinstance(item.value, str):
        return item.value, validate(_Keys, {})
    if item.name is None or not isinstance(item.value, dict | None):
        raise InputError("a variable is a name, or is written as in `x: {size: 3, lower: 0, start: 1}`")
    return item.name, validate(_Keys, item.value or {})


def _shape(sizes: list[str], constants: Expansion) -> tuple[int, ...]:
    """Return the shape that the formulas of a variable's `size` give."""
    if len(sizes) > len(_INDICES):
        raise InputError(f"a variable has at most {len(_INDICES)} sizes")

    shape = []
    for size in sizes:
        (length,) = constants.whole_numbers(parse_expression(size), TOP, "a size")
        shape.append(int(length))
    if any(length < 1 for length in shape):
        raise InputError(f"a size must be at least 1, not {min(shape)}")
    return tuple(shape)


def per_variable(document: Document, key: str, given: Any, declared: list[Declared], formulas: Expansion) -> Vector:
    """Return `lower`, `upper` or `start` for all entries of x.

    `given` is what the file has under the key: a list for all entries, a mapping by name, or one value for all.
    A variable's own key comes before it.
    """
    n = sum(declaration.size for declaration in declared)
    values = np.full(n, _DEFAULTS[key])
    by_name = {}
    for_all = None
    if isinstance(given, dict):
        by_name = _items_by_variable(document, key, given, declared)
    elif not isinstance(given, list):
        for_all = given
    elif given:
        entries = _flattened(given)
        _check_length(document, (key,), key, entries, n, "the number of variables")
        values = _listed_values(document, (key,), key, entries, formulas)

    for declaration in declared:
        own_value = getattr(declaration.keys, key)
        if own_value is not None:
            item = Item((*declaration.location, key), None, own_value)
        else:
            item = by_name.get(declaration.name, Item((key,), None, for_all))

        if item.value is not None:
            first = declaration.variable.first
            values[first : first + declaration.size] = _values_of(declaration, document, key, item, formulas)
    return values


def _items_by_variable(
    document: Document, key: str, mapping: dict[str, Any], declared: list[Declared]
) -> dict[str, Item]:
    """Return the items of a mapping such as `lower: {x: 0}`, by the declared names of their variables."""
    declarations = Scope()
    for declaration in declared:
        declarations.add(declaration.name, declaration)

    items = {}
    for name, value in mapping.items():
        declaration = declarations.get(name)
        if declaration is None:
            raise document.error(f"{key}: {unknown('variable', name, declarations)}", key, name)
        if getattr(declaration.keys, key) is not None:
            raise document.error(f"{declaration.name} has its `{key}` under `variables` too", key, name)
        items[declaration.name] = Item((key, name), name, value)
    return items


def _values_of(declaration: Declared, document: Document, key: str, item: Item, formulas: Expansion) -> Vector:
    """Return the key's value for each entry of one variable, from a list or from a formula in its indices."""
    if isinstance(item.value, list):
        entries = _flattened(item.value)
        _check_length(document, item.location, key, entries, declaration.size, f"the size of {declaration.name}")
        return _listed_values(document, item.location, key, entries, formulas)

    with document.at(*item.location):
        return _evaluate_key(key, item.value, formulas, declaration.frame())


def _flattened(entries: list[Any]) -> list[Any]:
    """Return the entries of nested lists, row by row."""
    while entries and all(isinstance(row, list) for row in entries):
        entries = [entry for row in entries for entry in row]
    return entries


def _check_length(
    document: Document, location: Location, key: str, entries: list[Any], size: int, size_name: str
) -> None:
    """Refuse a list that does not have `size` entries."""
    if len(entries) != size:
        length = "1 entry" if len(entries) == 1 else f"{len(entries)} entries"
        raise document.error(f"`{key}` has {length}, but {size_name} is {size}", *location)


def _listed_values(document: Document, location: Location, key: str, entries: list[Any], formulas: Expansion) -> Vector:
    """Return the value of each entry of a list. An empty entry means no bound, but is no start."""
    values = np.full(len(entries), _DEFAULTS[key])
    for i, entry in enumerate(entries):
        if entry is not None or key == "start":
            with document.at(*location, i):
                (values[i],) = _evaluate_key(key, entry, formulas, TOP)
    return values


def _evaluate_key(key: str, text: Any, formulas: Expansion, frame: Frame) -> Vector:
    """Return the values of a bound, which may be infinite, or of a start, which may not."""
    values = evaluate(text, formulas, f"`{key}`", frame)
    if key == "start":
        is_faulty = ~np.isfinite(values)
        expected = "a finite number"
    else:
        is_faulty = np.isnan(values)
        expected = "a number"

    k = first_true(is_faulty)
    if k is not None:
        raise InputError(f"`{key}` must be {expected}, not {values[k]}{frame.where(k)}")
    return values


def evaluate(text: Any, formulas: Expansion, what: str, frame: Frame = TOP) -> Vector:
    """Return a number in any spelling, or a formula without variables, at each combination of the indices."""
    if not isinstance(text, str) or not text:
        kind = "a list or keys" if text else "an empty value"
        raise InputError(f"{what} must be a number or a formula, not {kind}")
    complaint = decimal_comma(text)
    if complaint:
        raise InputError(f"{what}: {complaint}")

    number = infer(text)
    if not isinstance(number, bool):
        with contextlib.suppress(ValueError):  # what is no number is a formula
            return np.full(frame.count, float(number))
    return formulas.numbers(parse_expression(text), frame, what)
