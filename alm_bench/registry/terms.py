"""Builds a problem from small formulas that are each repeated over many indices.

Only the small formulas are differentiated. Their derivatives are then scattered into sparse matrices, so set-up
and evaluation cost in proportion to the number of terms, however dense a row or a column is.

The variables x, and after them each block of sums, make one long vector z. A term reads entries of z, and adds
its values to rows of a later block. The last two blocks are f and c.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.derivatives.automatic import hessian_of, jacobian_of, multiply, pattern_of
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.errors import InputError
from alm_bench.model.problem import Problem, functions_of
from alm_bench.registry.repeating import constant, on_columns, written_out

VECTORISE_FROM = 8
"""From this many times on, a formula runs on whole columns. For thousands, that is ten times quicker than SX."""
WRITE_OUT_UP_TO = 1000
"""A problem of up to this many terms becomes one SX graph, which has less overhead."""
MAX_NONZEROS = 30_000_000
"""In a derivative that the chain rule fills in, as it does the Hessian of the square of a long sum."""


@dataclass
class Terms:
    """SX formulas to evaluate many times. Every array holds one entry for each time."""

    formulas: Sequence[tuple[Any, Indices]]
    """Each formula, and the rows of its block that its values are added to."""
    inputs: Sequence[tuple[Any, Indices]]
    """Each symbol that stands for entries of z, and their places."""
    data: Sequence[tuple[Any, Vector]] = ()
    """Each symbol that stands for numbers, and those."""


@dataclass
class _Entries:
    """The entries of a sparse matrix. Those at one place add up."""

    rows: list[Indices] = field(default_factory=lambda: [np.zeros(0, np.intp)])
    columns: list[Indices] = field(default_factory=lambda: [np.zeros(0, np.intp)])
    values: list[Any] = field(default_factory=lambda: [casadi.MX(0, 1)])

    def add(self, rows: Indices, columns: Indices, values: Any) -> None:
        self.rows.append(rows.ravel())
        self.columns.append(columns.ravel())
        self.values.append(values)

    def matrix(self, height: int, first: int, last: int) -> Any:
        """The columns from `first` to before `last`."""
        rows, columns = np.concatenate(self.rows), np.concatenate(self.columns)
        kept = (first <= columns) & (columns < last)
        if not kept.any():
            return casadi.MX(height, last - first)
        places, targets = np.unique((columns[kept] - first) * height + rows[kept], return_inverse=True)
        starts = np.searchsorted(places, np.arange(last - first + 1) * height)
        sparsity = casadi.Sparsity(height, last - first, starts.tolist(), (places % height).tolist())
        return casadi.sparsity_cast(_add_up(casadi.vertcat(*self.values), kept, targets, places.size), sparsity)


def _add_up(values: Any, kept: Any, targets: Indices, size: int) -> Any:
    """The vector of `size` entries in which each kept value is added to its target."""
    if targets.size == size and np.bincount(targets, minlength=size).all():  # nothing is added, only moved
        sources = np.empty(size, np.intp)
        sources[targets] = np.flatnonzero(kept)
        return _gather(values, sources)
    sums = casadi.MX.sym("sums", size)  # CasADi adds at places only as the reverse derivative of reading them
    values = values if kept.all() else _gather(values, np.flatnonzero(kept))
    return casadi.densify(casadi.jtimes(_gather(sums, targets), sums, values, True))


def _gather(vector: Any, places: Indices) -> Any:
    """Entries of a column, as a column."""
    return casadi.vec(casadi.densify(vector).nz[places.ravel().tolist()]) if places.size else casadi.MX(0, 1)


class _Repeated:
    """`Terms` at work on z. Its arrays have one row for each formula or symbol, and one column for each time."""

    def __init__(self, terms: Terms, z: Any) -> None:
        self.count = terms.formulas[0][1].size
        formulas, self.rows = self._stacked(terms.formulas)
        self.formulas = casadi.densify(formulas)
        self.inputs, self.places = self._stacked(terms.inputs)
        self.z, self.data = z, [(symbol, constant(numbers)) for symbol, numbers in terms.data]

    def _stacked(self, pairs: Sequence[tuple[Any, Indices]]) -> tuple[Any, Indices]:
        arrays = np.array([array for _, array in pairs], dtype=np.intp).reshape(len(pairs), self.count)
        return casadi.vertcat(casadi.SX(0, 1), *(scalar for scalar, _ in pairs)), arrays

    @cached_property
    def _columns(self) -> list[Any]:
        return [_gather(self.z, places) for places in self.places]

    def _each_time(self, matrix: Any, weights: Any = None, block_weights: Any = None) -> Any:
        """Each nonzero of `matrix` at every time, as one column. `weights` stand for one number for each row."""
        if not matrix.nnz():
            return casadi.MX(0, 1)
        symbols = [casadi.vertcat(casadi.SX(0, 1), *(symbol for symbol, _ in self.data)), self.inputs]
        symbols += [] if weights is None else [weights]
        # The values may be differentiated again. If two branches shared a node, the NaN of one would reach the other.
        merge = {"cse": matrix is not self.formulas}
        function = casadi.Function("term", symbols, [casadi.vec(matrix.nz[:])], merge)
        if self.count >= VECTORISE_FROM:
            columns = [] if weights is None else [_gather(block_weights, rows) for rows in self.rows]
            return on_columns(function, [[numbers for _, numbers in self.data], self._columns, columns], self.count)
        given = [_gather(self.z, self.places.T), *([] if weights is None else [_gather(block_weights, self.rows.T)])]
        return written_out(function, [numbers for _, numbers in self.data], given, self.count)

    def values(self) -> Any:
        return self._each_time(self.formulas)

    def add_jacobian(self, entries: _Entries) -> None:
        jacobian = jacobian_of(self.formulas, self.inputs)
        rows, columns = pattern_of(jacobian.sparsity())
        entries.add(self.rows[rows], self.places[columns], self._each_time(jacobian))

    def add_hessian(self, entries: _Entries, block_weights: Any) -> None:
        """Adds to the upper triangle in z. Where two inputs are one entry of z, their mixed derivative counts twice."""
        weights = casadi.SX.sym("weights", self.formulas.numel())
        hessian = hessian_of(casadi.dot(weights, self.formulas), self.inputs)
        if hessian.nnz():
            rows, columns = pattern_of(hessian.sparsity())
            first, second = self.places[rows], self.places[columns]
            values = self._each_time(hessian, weights, block_weights)
            if (twice := (first == second) & (rows != columns)[:, None]).any():
                values = values * casadi.DM(1.0 + twice.ravel())
            entries.add(np.minimum(first, second), np.maximum(first, second), values)


class _Block:
    """Sums of terms, which are the entries of z from `start` on."""

    def __init__(self, size: int, terms: Sequence[Terms], start: int, z: Any, n: int) -> None:
        self.size, self.start, self.n = size, start, n
        self.terms = [_Repeated(each, z) for each in terms if each.formulas and each.formulas[0][1].size]
        self.reads_sums = any((each.places >= n).any() for each in self.terms)
        rows = np.concatenate([np.zeros(0, np.intp), *(each.rows.ravel() for each in self.terms)])
        values = casadi.vertcat(casadi.MX(0, 1), *(each.values() for each in self.terms))
        self.value = _add_up(values, np.ones(rows.size, bool), rows, size) if rows.size else casadi.MX.zeros(size)

    @cached_property
    def partials(self) -> tuple[Any, Any]:
        """The derivatives by x, and by the sums before this block."""
        entries = _Entries()
        for each in self.terms:
            each.add_jacobian(entries)
        return entries.matrix(self.size, 0, self.n), entries.matrix(self.size, self.n, self.start)


class Sums:
    """The vector z, to which blocks are added one by one."""

    def __init__(self, n: int) -> None:
        self._n = self._size = n
        self._x = casadi.MX.sym("x", n)
        self._blocks: list[_Block] = []

    def add(self, size: int, terms: Sequence[Terms]) -> Indices:
        """Append a block of `size` sums, and return their places in z."""
        reads_sums = any((places >= self._n).any() for each in terms for _, places in each.inputs)
        z = casadi.vertcat(self._x, *(block.value for block in self._blocks)) if reads_sums else self._x
        self._blocks.append(_Block(size, terms, self._size, z, self._n))
        self._size += size
        return np.arange(self._size - size, self._size)

    def problem(self, objective: Sequence[Terms], m: int, constraints: Sequence[Terms], **facts: Any) -> Problem:
        """The problem with these last two blocks. `facts` are the other arguments of `Problem`."""
        self.add(1, objective)
        self.add(m, constraints)
        f, c = self._blocks[-2:]
        if sum(each.count for block in self._blocks for each in block.terms) <= WRITE_OUT_UP_TO:
            x = casadi.SX.sym("x", self._n)
            objective, constraints = casadi.Function("problem", [self._x], [f.value, c.value])(x)
            return Problem(objective, x=x, constraints=constraints, **facts)
        problem = Problem(f.value, x=self._x, constraints=c.value, **facts)
        graph = functions_of(problem)
        assert isinstance(graph, GraphFunctions)
        graph.rules = _ChainRule(self._blocks, self._n, -1.0 if problem.maximize else 1.0)
        return problem


class _ChainRule:
    """Implements `DerivativeRules` for the blocks of a `Sums`."""

    def __init__(self, blocks: list[_Block], n: int, sign: float) -> None:
        self.blocks, self.n, self.sign = blocks, n, sign

    @cached_property
    def _jacobians(self) -> list[Any]:
        """Of each block, by x."""
        found: list[Any] = []
        for block in self.blocks:
            direct, by_sums = block.partials
            found.append(direct + _product(by_sums, casadi.vertcat(*found)) if block.reads_sums else direct)
        return found

    def gradient(self) -> Any:
        return self.sign * self._jacobians[-2].T

    def jacobian(self) -> Any:
        return self._jacobians[-1]

    def hessian(self, sigma: Any, y: Any) -> Any:
        n, size = self.n, self.blocks[-2].start
        entries, adjoint = _Entries(), casadi.vertcat(casadi.MX.zeros(size - n), self.sign * sigma, y)
        for block in reversed(self.blocks):  # `adjoint` is the derivative of the Lagrangian by the sums up to here
            adjoint, weights = casadi.vertsplit(adjoint, [0, block.start - n, block.start - n + block.size])
            for each in block.terms:
                each.add_hessian(entries, weights)
            if block.reads_sums:
                adjoint = adjoint + casadi.mtimes(weights.T, block.partials[1]).T
        if all((columns < n).all() for columns in entries.columns):
            return entries.matrix(n, 0, n)
        sums_by_x, with_sums = casadi.vertcat(*self._jacobians[:-2]), entries.matrix(size, n, size)
        mixed = _product(with_sums[:n, :], sums_by_x)
        through_sums = _product(sums_by_x.T, _product(casadi.triu2symm(with_sums[n:, :]), sums_by_x))
        return entries.matrix(n, 0, n) + casadi.triu(mixed + mixed.T + through_sums)


def _product(left: Any, right: Any) -> Any:
    """left·right, unless it would not fit into memory."""
    left_rows, left_columns = pattern_of(left.sparsity())
    right_rows, right_columns = pattern_of(right.sparsity())
    products = np.bincount(right_rows, minlength=right.size1())[left_columns].sum()
    most = min(products, np.count_nonzero(np.bincount(left_rows)) * np.count_nonzero(np.bincount(right_columns)))
    if most > MAX_NONZEROS:
        raise InputError(
            f"a long sum inside a formula gives its derivatives about {most:,} nonzeros, past the limit of "
            f"{MAX_NONZEROS:,}; make the sum a variable of its own, tied to it by an equality"
        )
    return multiply(left, right)
