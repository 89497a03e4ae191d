"""The trees into which formulas are parsed."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

Node: TypeAlias = Any
"""A tree: a float, a name, or one of the classes below."""


class Operation(NamedTuple):
    """A function or an operator, applied to its operands."""

    name: str
    """A function's name, "+" for a sum of any length, "-" for a negation, "^", or a product's signs, such as "*/"."""
    operands: tuple[Node, ...]


class Entry(NamedTuple):
    """An entry of an array, written name.column[indices]. The column or the indices may be absent."""

    name: str
    column: str | None
    indices: tuple[Node, ...]


class Length(NamedTuple):
    """A call of len( )."""

    of: Entry


class Loop(NamedTuple):
    """An index and its range, written `for name in first..last if condition`."""

    name: str
    first: Node
    last: Node
    conditions: tuple[Node, ...]
    """The conditions, all of which must hold."""


class Comparison(NamedTuple):
    """A condition that compares two sides by a sign such as <= or !=."""

    sign: str
    sides: tuple[Node, Node]


class Logic(NamedTuple):
    """A condition that combines others. `name` is "and", "or" or "not"."""

    name: str
    operands: tuple[Node, ...]


class Text(NamedTuple):
    """Text in quotes, as one side of a comparison."""

    text: str


class Fold(NamedTuple):
    """A sum, product, minimum or maximum over ranges."""

    name: str
    body: Node
    loops: tuple[Loop, ...]


class Relation(NamedTuple):
    """A constraint: its sides, the signs between them, and the loops that repeat it."""

    sides: tuple[Node, ...]
    signs: tuple[str, ...]
    loops: tuple[Loop, ...]


def parts(node: Node) -> Iterator[Node]:
    """Yield the node and all below it, except what stands inside len( )."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Operation | Logic):
            waiting += node.operands
        elif isinstance(node, Entry):
            waiting += node.indices
        elif isinstance(node, Comparison):
            waiting += node.sides
        elif isinstance(node, Fold):
            waiting.append(node.body)
            for loop in node.loops:
                waiting += [loop.first, loop.last, *loop.conditions]
        yield node


def size_of(node: Node) -> int:
    """Return how many numbers, names and operations the tree holds."""
    return sum(1 for _ in parts(node))


def names_in(node: Node) -> set[str]:
    """Return the names without indices that the tree uses, in lower case."""
    return {part.casefold() for part in parts(node) if isinstance(part, str)}
