"""Goes into loops: finds the combinations of indices that their ranges run through and their conditions let pass."""

from collections.abc import Sequence

import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.errors import InputError
from alm_bench.registry.formulas.conditions import Formulas, look_up, passing
from alm_bench.registry.formulas.ranges import Frame, consecutive
from alm_bench.registry.formulas.tree import Logic, Loop, Node, names_in


class TooLargeError(InputError):
    """The formulas have passed the limit on their size."""


def enter_loops(loops: Sequence[Loop], frame: Frame, body_size: int, formulas: Formulas) -> tuple[Frame, Indices]:
    """Return the frame within the loops, and for each of its combinations the owner: that of `frame` which it lies in.

    The loops repeat a formula of `body_size` numbers, names and operations, which count against the limit on size.
    """
    try:
        return _enter(_tested_early(loops), frame, body_size, formulas, may_look_up=True)
    except InputError as error:
        has_conditions = any(loop.conditions for loop in loops)
        if isinstance(error, TooLargeError) or not has_conditions:
            raise

        # Testing early, and looking up, also read entries that the order as written would never reach.
        try:
            return _enter(loops, frame, body_size, formulas, may_look_up=False)
        except TooLargeError:
            raise error from None


def _tested_early(loops: Sequence[Loop]) -> list[Loop]:
    """Return the loops with each condition moved up to the last loop whose index it uses."""
    conditions: list[list[Node]] = [[] for _ in loops]
    for depth, loop in enumerate(loops):
        for condition in loop.conditions:
            names = names_in(condition)
            depths_used = [k for k in range(depth + 1) if loops[k].name.casefold() in names]
            conditions[max(depths_used, default=0)].append(condition)
    return [loop._replace(conditions=tuple(moved)) for loop, moved in zip(loops, conditions, strict=True)]


def _enter(
    loops: Sequence[Loop], frame: Frame, body_size: int, formulas: Formulas, may_look_up: bool
) -> tuple[Frame, Indices]:
    """Add the index of each loop to the frame in turn, and keep the combinations that meet the loop's conditions."""
    owners = np.arange(frame.count)
    for depth, loop in enumerate(loops, 1):
        size = body_size if depth == len(loops) else 0  # only the innermost loop repeats the body
        first = formulas.whole_numbers(loop.first, frame, f"an end of the range of {loop.name}")
        last = formulas.whole_numbers(loop.last, frame, f"an end of the range of {loop.name}")

        candidates = None
        if may_look_up and loop.conditions:
            candidates = _looked_up(loop, first, last, frame, formulas)
        if candidates is None:
            lengths = _lengths(first, last)
            size_of_each = len(frame.indices) + 1
            if not loop.conditions:  # with conditions, the body is counted below for those that pass
                size_of_each += size
            formulas.spend(lengths.sum() * size_of_each)
            candidates = consecutive(first, lengths.astype(np.intp))

        parents, values = candidates
        frame = frame.take(parents, {loop.name: values})
        owners = owners[parents]

        if loop.conditions:
            passed = passing(Logic("and", loop.conditions), frame, formulas)
            frame = frame.take(passed)
            owners = owners[passed]
            formulas.spend(frame.count * size)
    return frame, owners


def _lengths(first: Vector, last: Vector) -> Vector:
    """Return the length of each range. A range only counts upwards."""
    return np.maximum(last - first + 1, 0)


def _looked_up(
    loop: Loop, first: Vector, last: Vector, frame: Frame, formulas: Formulas
) -> tuple[Indices, Vector] | None:
    """Return the combinations of the frame, and the values of the index, that the loop's equalities allow together.

    The result is None if they cannot be looked up, or if trying them all is no more work.
    """
    lengths = _lengths(first, last)
    if not lengths.any():
        return None
    span = last.max() - first.min() + 1
    if lengths.sum() <= span:
        return None

    formulas.spend(span)
    all_values = first.min() + np.arange(span)
    inner = Frame(all_values.size, {loop.name: all_values})
    pairs = look_up(Logic("and", loop.conditions), frame, inner, formulas)
    if pairs is None:
        return None

    parents = pairs // inner.count
    values = all_values[pairs % inner.count]
    is_in_range = (first[parents] <= values) & (values <= last[parents])
    return parents[is_in_range], values[is_in_range]
