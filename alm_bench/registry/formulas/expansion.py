"""Gives the trees of formulas their values, at all their indices at once. `symbols` says what a value is."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.errors import InputError, shorten, unknown
from alm_bench.registry.formulas.conditions import Cells
from alm_bench.registry.formulas.data_file import DataFile
from alm_bench.registry.formulas.folds import fold_value
from alm_bench.registry.formulas.functions import CONSTANTS, FUNCTIONS, UNARY
from alm_bench.registry.formulas.like_terms import LikeTerms, Varying, group_like_terms
from alm_bench.registry.formulas.loops import TooLargeError, enter_loops
from alm_bench.registry.formulas.ranges import TOP, Frame, first_true
from alm_bench.registry.formulas.scope import Data, Definition, Scope, Variable
from alm_bench.registry.formulas.symbols import Symbols
from alm_bench.registry.formulas.tree import Entry, Fold, Length, Loop, Node, Operation, Text, parts, size_of

MAX_EXPANDED = 50_000_000
"""The most numbers, names and operations that a file's formulas may hold with their loops written out."""

_SIZE_OF_A_USE = 1000
"""However few its indices, the use of a definition takes as long as this many terms, and is counted so."""

_LONGEST_CHAIN = 16
"""A sum of more terms is added in pairs, so that its graph is shallow."""

_WHOLE_TOLERANCE = 1e-9
"""An index or a size may be this far from a whole number."""


class Expansion:
    """The formulas of one file, in n variables."""

    def __init__(self, scope: Scope, n: int, notify: Callable[[str], None] = lambda text: None) -> None:
        self.scope = scope
        self._notify = notify
        self._size = 0.0
        """How many numbers, names and operations have been written out."""
        self._defined: dict[tuple[Definition, bytes], Any] = {}
        """The values of each definition at the indices that it has been used with."""

        # A caller needs these of the symbols to make a problem of the values.
        self._symbols = Symbols(n)
        self.x = self._symbols.x
        self.sums = self._symbols.sums
        self.apply = self._symbols.apply
        self.expression = self._symbols.expression
        self.terms = self._symbols.terms

    @property
    def plain(self) -> bool:
        """Whether every value so far is an expression in `x` alone."""
        return self._symbols.plain

    def value(self, node: Node, frame: Frame = TOP) -> Any:
        """Return the value of a tree at all combinations of the frame."""
        if isinstance(node, float):
            return node
        if isinstance(node, str):
            meaning = self._find(node, frame)
            if isinstance(meaning, Variable | Data | DataFile | Definition):
                return self._entry(Entry(node, None, ()), frame)
            return meaning
        if isinstance(node, Operation):
            return self._operation(node, frame)
        if isinstance(node, Entry):
            return self._entry(node, frame)
        if isinstance(node, Length):
            return self._length(node.of, frame)
        if isinstance(node, Fold):
            return self._fold(node, frame)
        if isinstance(node, Text):
            raise InputError(f"the text {shorten(node.text)} can be compared only with a cell of a data file")
        if isinstance(node, LikeTerms):
            body = self.value(node.body, Frame(node.times))
            return fold_value("sum", body, np.zeros(node.times, np.intp), TOP, self._symbols)

        assert isinstance(node, Varying)
        return self._symbols.entries(node.values.astype(np.intp)) if node.are_places else node.values

    def numbers(self, node: Node, frame: Frame, what: str) -> Vector:
        """Return the number at each combination. `what` names the tree in the error if it depends on the variables."""
        values = constant(self.value(node, frame))
        if values is None:
            raise InputError(f"{what} cannot depend on the variables")
        return np.broadcast_to(values, frame.count)

    def whole_numbers(self, node: Node, frame: Frame, what: str) -> Vector:
        """Return the number at each combination, which must be whole but for rounding."""
        values = self.numbers(node, frame, what)
        whole = np.rint(values)
        with np.errstate(invalid="ignore"):
            is_whole = np.abs(values - whole) <= _WHOLE_TOLERANCE

        k = first_true(~is_whole)
        if k is not None:
            raise InputError(f"{what} must be a whole number, and is {values[k]:.10g}{frame.where(k)}")
        return whole

    def cells(self, node: Node, frame: Frame) -> Cells | None:
        """Return the cells that the node reads, or None if it is no entry of a data file."""
        if not isinstance(node, Entry) or not isinstance(self._find(node.name, frame), DataFile):
            return None
        array = self._array(node, frame)
        assert isinstance(array, Data)
        return Cells(array, self._places(node, array.shape, frame))

    def define(self, name: str, indices: tuple[str, ...], body: Node) -> None:
        """Add an entry of `define` to the scope. One with indices gets its values where it is used."""
        if not indices:
            self.scope.add(name, self.value(body))
            return

        self._check_index_names(indices, TOP)
        definition = Definition(indices, body, self.scope.copy())

        # A trial at no combination finds faults on the definition's own line. Its symbols are never used.
        was_plain = self._symbols.plain
        self._evaluate(definition, Frame(0, dict.fromkeys(indices, np.zeros(0))))
        self._symbols.plain = was_plain
        self.scope.add(name, definition)

    def enter(self, loops: Sequence[Loop], frame: Frame, *bodies: Node) -> tuple[Frame, Indices]:
        """Return the frame within the loops, and for each of its combinations the one of `frame` that it lies in."""
        self._check_index_names([loop.name for loop in loops], frame)
        body_size = sum(size_of(body) for body in bodies)
        return enter_loops(loops, frame, body_size, self)

    def notify(self, text: str) -> None:
        """Give the user a notice."""
        self._notify(text)

    def spend(self, size: float) -> None:
        """Count numbers, names and operations that are about to be written out, and refuse too many."""
        self._size += size
        if self._size > MAX_EXPANDED:
            raise TooLargeError(
                f"written out, the formulas would hold at least {self._size:,.0f} numbers, names and operations; "
                f"the limit is {MAX_EXPANDED:,}"
            )

    def _check_index_names(self, names: Sequence[str], frame: Frame) -> None:
        """Refuse a new index whose name has a meaning already."""
        for k, name in enumerate(names):
            is_an_index = name in names[:k] or name in frame.indices
            if is_an_index or name in self.scope or name.casefold() in CONSTANTS:
                raise InputError(f"the index {name!r} needs a name that is not in use")

    def _find(self, name: str, frame: Frame) -> Any:
        """Return what a name stands for: an index, a name of the file, a constant, or an index in the other case."""
        if name in frame.indices:
            return frame.indices[name]
        meaning = self.scope.get(name)
        if meaning is not None:
            return meaning
        if name.casefold() in CONSTANTS:
            return CONSTANTS[name.casefold()]
        if name.swapcase() in frame.indices:
            return frame.indices[name.swapcase()]

        if name.casefold() in FUNCTIONS:
            raise InputError(f"the function {name!r} needs its argument in parentheses")
        if name in ("i", "j", "k"):
            raise InputError(f"unknown variable {name!r}; an index needs a range, as in `for {name} in 1..n`")
        raise InputError(unknown("variable", name, [*self.scope, *frame.indices]))

    def _operation(self, node: Operation, frame: Frame) -> Any:
        """Return the value of an operator or a function. Several operands are joined from the left."""
        name, operands = node
        if name == "+" and frame is TOP:
            operands = group_like_terms(operands, self.scope)
        values = [self.value(operand, frame) for operand in operands]

        if name == "-" or name in UNARY:
            return self.apply(name, values[0])
        if name[0] in "*/":
            product = values[0]
            for sign, factor in zip(name, values[1:], strict=True):
                product = self.apply(sign, product, factor)
            return product

        while name == "+" and len(values) > _LONGEST_CHAIN:
            values = [self._chain("+", values[i : i + 2]) for i in range(0, len(values), 2)]
        return self._chain(name, values)

    def _chain(self, name: str, values: list[Any]) -> Any:
        """Join the values from the left by an operation of two operands."""
        result = values[0]
        for value in values[1:]:
            result = self.apply(name, result, value)
        return result

    def _entry(self, node: Entry, frame: Frame) -> Any:
        """Return the value of an entry of a variable, of data or of a definition."""
        meaning = self._find(node.name, frame)
        if isinstance(meaning, Definition) and node.column is None:
            return self._use(meaning, node, frame)

        array = self._array(node, frame)
        if isinstance(array, Variable) and not array.shape:
            return self._symbols.variable(array.first)

        places = self._places(node, array.shape, frame)
        if isinstance(array, Variable):
            return self._symbols.entries(array.first + np.ravel_multi_index(places, array.shape))

        values = array.values[places]
        if array.fault:
            Cells(array, places).refuse(np.isnan(values))
        return float(values[0]) if frame is TOP else values

    def _array(self, node: Entry, frame: Frame) -> Variable | Data:
        """Return the whole array that an entry is taken from."""
        meaning = self._find(node.name, frame)
        if isinstance(meaning, DataFile):
            if node.column is None:
                return meaning.read_array(len(node.indices))
            return meaning.read_column(node.column)

        if node.column is not None:
            raise InputError(f"{node.name} is not a data file, so it has no column {node.column!r}")
        if isinstance(meaning, Definition):
            raise InputError(f"{node.name} is a formula for any index, so it has no length")
        if not isinstance(meaning, Variable | Data) or (node.indices and not meaning.shape):
            raise InputError(f"{node.name} is a single number, and takes no index")
        return meaning

    def _places(self, node: Entry, shape: tuple[int, ...], frame: Frame) -> tuple[Indices, ...]:
        """Return the entry's indices into an array of this shape, counted from 0."""
        name = f"{node.name}.{node.column}" if node.column else node.name
        if len(node.indices) != len(shape):
            example = ", ".join("ijklmn"[: len(shape)])
            raise InputError(f"{name} has {_in_words(shape)}; write {name}[{example}]")

        indices = [self.whole_numbers(index, frame, f"an index of {name}") for index in node.indices]
        is_outside = [(index < 1) | (index > length) for index, length in zip(indices, shape, strict=True)]
        k = first_true(np.any(is_outside, axis=0))
        if k is not None:
            shown = ", ".join(f"{index[k]:.0f}" for index in indices)
            raise InputError(f"{name}[{shown}] is out of range{frame.where(k)}: {name} has {_in_words(shape)}, from 1")
        return tuple(index.astype(np.intp) - 1 for index in indices)

    def _use(self, definition: Definition, node: Entry, frame: Frame) -> Any:
        """Return the value of a definition at the entry's indices, which is made only once for the same indices."""
        if len(node.indices) != len(definition.indices):
            raise InputError(f"{node.name} is defined with indices; write {node.name}[{', '.join(definition.indices)}]")
        indices = np.array([self.whole_numbers(index, frame, f"an index of {node.name}") for index in node.indices])

        key = (definition, indices.tobytes())
        if key not in self._defined:
            needed, repeats = _frame_to_evaluate(definition, indices)
            value = self._evaluate(definition, needed)
            self._defined[key] = value if repeats is None else self._repeat(value, needed.count, repeats)

        value = self._defined[key]
        return float(value[0]) if frame is TOP and isinstance(value, np.ndarray) else value

    def _evaluate(self, definition: Definition, frame: Frame) -> Any:
        """Return the value of a definition's body, with only the names that stood above it in scope."""
        self.spend(_SIZE_OF_A_USE + frame.count * size_of(definition.body))
        outer_scope = self.scope
        self.scope = definition.scope
        try:
            return self.value(definition.body, frame)
        except RecursionError:
            raise InputError("the definitions use each other too deeply") from None
        finally:
            self.scope = outer_scope

    def _repeat(self, value: Any, count: int, repeats: Indices) -> Any:
        """Return a value of `count` combinations at those of them that `repeats` lists."""
        if isinstance(value, casadi.SX):
            places = self._symbols.store(value, count)
            return self._symbols.entries(places[repeats])
        return np.broadcast_to(value, count)[repeats]

    def _length(self, node: Entry, frame: Frame) -> float:
        """Return the value of len( ). len(Q) counts the rows, and len(Q[1]) the columns."""
        meaning = self._find(node.name, frame)
        axis = len(node.indices)
        if isinstance(meaning, DataFile) and node.column is None:
            return float(meaning.read_length() if axis == 0 else meaning.read_array(2).shape[1])

        shape = self._array(node, frame).shape
        if axis >= len(shape):
            raise InputError(f"len needs an array, and this {node.name} is a single number")
        return float(shape[axis])

    def _fold(self, node: Fold, frame: Frame) -> Any:
        """Return the value of a sum, product, minimum or maximum over ranges."""
        self._check_index_names([loop.name for loop in node.loops], frame)
        if frame.count and not frame.is_used_by(node):
            frame = TOP  # it is the same throughout

        inner, owners = self.enter(node.loops, frame, node.body)
        is_worth_a_notice = frame is TOP or frame.count > 1  # at a single index, an empty sum is nothing odd
        if inner.count == 0 and is_worth_a_notice:
            self.notify(f"the {node.name} has no terms, since {why_empty(node.loops)}")

        body = self.value(node.body, inner)
        return fold_value(node.name, body, owners, frame, self._symbols)


def _frame_to_evaluate(definition: Definition, indices: np.ndarray) -> tuple[Frame, Indices | None]:
    """Return the frame in which to evaluate a definition that is used at each column of `indices`.

    A sum is worth making only once, so a definition that holds one gets only the distinct columns. Then the second
    result gives the place of each column among those. Otherwise it is None.
    """
    repeats = None
    if any(isinstance(part, Fold) for part in parts(definition.body)):
        distinct, places = np.unique(indices, axis=1, return_inverse=True)
        if distinct.size < indices.size:
            indices = distinct
            repeats = places.ravel()
    return Frame(indices.shape[1], dict(zip(definition.indices, indices, strict=True))), repeats


def _in_words(shape: tuple[int, ...]) -> str:
    """Return an array's size in words, such as "2 by 3 entries"."""
    lengths = " by ".join(str(length) for length in shape)
    return "1 entry" if shape == (1,) else f"{lengths} entries"


def why_empty(loops: Sequence[Loop]) -> str:
    """Say why these loops run through no combination, in words that can follow "since"."""
    names = " and ".join(loop.name for loop in loops)
    if any(loop.conditions for loop in loops):
        verb = "meets" if len(loops) == 1 else "meet"
        return f"no {names} in its range {verb} the condition"
    return f"the range of {names} is empty (a range only counts upwards)"


def constant(value: Any) -> Any:
    """Return the number or numbers of a value, or None if it depends on the variables."""
    if isinstance(value, casadi.SX):
        return float(value) if value.is_constant() else None
    return value
