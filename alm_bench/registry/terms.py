"""Builds a problem from small formulas that are each repeated over many indices.

Only the small formulas are differentiated. Their derivatives are then scattered into sparse matrices, so set-up
and evaluation cost in proportion to the number of terms, however dense a row or a column is.

The variables x, and after them each block of sums, make one long vector z. A term reads entries of z, and adds
its values to rows of a later block. The last two blocks are f and c.
"""

from collections.abc import Sequence
from dataclasses import dataclass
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
from alm_bench.registry.scattering import SparseEntries, add_up, gather

VECTORISE_FROM = 8
"""From this many times on, a formula runs on whole columns. For thousands, that is ten times quicker than SX."""
WRITE_OUT_UP_TO = 1000
"""A problem of up to this many terms becomes one SX graph, which has less overhead."""
MAX_NONZEROS = 30_000_000
"""The most nonzeros in a derivative that the chain rule fills in, like the Hessian of the square of a long sum."""


@dataclass
class Terms:
    """SX formulas to evaluate many times. Every array holds one entry for each time."""

    formulas: Sequence[tuple[Any, Indices]]
    """Each formula, and the rows of its block that its values are added to."""
    inputs: Sequence[tuple[Any, Indices]]
    """Each symbol that stands for entries of z, and the places of those entries."""
    data: Sequence[tuple[Any, Vector]] = ()
    """Each symbol that stands for numbers, and those numbers."""

    @property
    def count(self) -> int:
        """The number of times."""
        if not self.formulas:
            return 0
        _, rows = self.formulas[0]
        return rows.size


class Sums:
    """The vector z, to which blocks are added one by one."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._size = n
        self._x = casadi.MX.sym("x", n)
        self._blocks: list[_Block] = []

    def add(self, size: int, terms: Sequence[Terms]) -> Indices:
        """Append a block of `size` sums, and return their places in z."""
        z = self._x
        if self._reads_sums(terms):
            earlier_sums = [block.value for block in self._blocks]
            z = casadi.vertcat(self._x, *earlier_sums)

        start = self._size
        self._blocks.append(_Block(terms, z, n=self._n, start=start, size=size))
        self._size += size
        return np.arange(start, self._size)

    def _reads_sums(self, terms: Sequence[Terms]) -> bool:
        """Return whether any of the terms reads an entry of z beyond x."""
        for group in terms:
            for _, places in group.inputs:
                if (places >= self._n).any():
                    return True
        return False

    def problem(self, objective: Sequence[Terms], m: int, constraints: Sequence[Terms], **facts: Any) -> Problem:
        """Append the blocks f and c, and return the problem. `facts` are the other arguments of `Problem`."""
        self.add(1, objective)
        self.add(m, constraints)
        f_block, c_block = self._blocks[-2:]

        term_count = sum(block.term_count for block in self._blocks)
        if term_count <= WRITE_OUT_UP_TO:
            x = casadi.SX.sym("x", self._n)
            values = casadi.Function("problem", [self._x], [f_block.value, c_block.value])
            f, c = values(x)
            return Problem(f, x=x, constraints=c, **facts)

        problem = Problem(f_block.value, x=self._x, constraints=c_block.value, **facts)
        graph = functions_of(problem)
        assert isinstance(graph, GraphFunctions)
        graph.rules = _ChainRule(self._blocks, self._n, sign=-1.0 if problem.maximize else 1.0)
        return problem


class _Repeated:
    """One `Terms` applied to z.

    Its arrays have one row for each formula or input, and one column for each time.
    """

    def __init__(self, terms: Terms, z: Any) -> None:
        self.count = terms.count
        formulas, self.rows = self._stacked(terms.formulas)
        self.formulas = casadi.densify(formulas)
        self.inputs, self.places = self._stacked(terms.inputs)
        self._z = z
        self._data_symbols = [symbol for symbol, _ in terms.data]
        self._data_columns = [constant(numbers) for _, numbers in terms.data]

    def _stacked(self, pairs: Sequence[tuple[Any, Indices]]) -> tuple[Any, Indices]:
        """Turn pairs of an SX scalar and an array into one SX column and one matrix."""
        scalars = [scalar for scalar, _ in pairs]
        arrays = [array for _, array in pairs]
        matrix = np.array(arrays, dtype=np.intp).reshape(len(pairs), self.count)
        return casadi.vertcat(casadi.SX(0, 1), *scalars), matrix

    def values(self) -> Any:
        """Return the value of each formula at every time, as one MX column."""
        # The values may be differentiated again. If two branches shared a node, the NaN of one would reach the other.
        return self._at_every_time(self.formulas, share_nodes=False)

    def add_jacobian(self, entries: SparseEntries) -> None:
        """Add the terms' derivatives to the Jacobian of their block by z."""
        jacobian = jacobian_of(self.formulas, self.inputs)
        rows, columns = pattern_of(jacobian.sparsity())
        entries.add(self.rows[rows], self.places[columns], self._at_every_time(jacobian))

    def add_hessian(self, entries: SparseEntries, block_weights: Any) -> None:
        """Add the terms' second derivatives, each times the weight of its row, to the upper triangle in z."""
        weights = casadi.SX.sym("weights", self.formulas.numel())
        hessian = hessian_of(casadi.dot(weights, self.formulas), self.inputs)
        if not hessian.nnz():
            return

        rows, columns = pattern_of(hessian.sparsity())
        first = self.places[rows]
        second = self.places[columns]
        values = self._at_every_time(hessian, weights=weights, block_weights=block_weights)

        # Where two inputs are one entry of z, their mixed derivative counts twice.
        is_mixed = rows != columns
        counts_twice = (first == second) & is_mixed[:, None]
        if counts_twice.any():
            values = values * casadi.DM(np.where(counts_twice, 2.0, 1.0).ravel())
        entries.add(np.minimum(first, second), np.maximum(first, second), values)

    def _at_every_time(
        self, matrix: Any, *, share_nodes: bool = True, weights: Any = None, block_weights: Any = None
    ) -> Any:
        """Return each nonzero of an SX matrix at every time, as one MX column.

        The matrix may hold the symbols `weights`, one for each formula. Each stands for the entry of
        `block_weights` in the row that the formula is added to.
        """
        if not matrix.nnz():
            return casadi.MX(0, 1)

        is_weighted = weights is not None
        symbols = [casadi.vertcat(casadi.SX(0, 1), *self._data_symbols), self.inputs]
        if is_weighted:
            symbols.append(weights)
        function = casadi.Function("term", symbols, [casadi.vec(matrix.nz[:])], {"cse": share_nodes})

        if self.count >= VECTORISE_FROM:
            columns = [self._data_columns, self._input_columns]
            if is_weighted:
                columns.append([gather(block_weights, rows) for rows in self.rows])
            return on_columns(function, columns, self.count)

        arguments = [gather(self._z, self.places.T)]
        if is_weighted:
            arguments.append(gather(block_weights, self.rows.T))
        return written_out(function, self._data_columns, arguments, self.count)

    @cached_property
    def _input_columns(self) -> list[Any]:
        """The entries of z that each input stands for."""
        return [gather(self._z, places) for places in self.places]


class _Block:
    """Sums of terms, which are the `size` entries of z from `start` on."""

    def __init__(self, terms: Sequence[Terms], z: Any, *, n: int, start: int, size: int) -> None:
        self.n = n
        self.start = start
        self.size = size
        self.terms = [_Repeated(group, z) for group in terms if group.count]
        self.term_count = sum(group.count for group in self.terms)
        self.reads_sums = any((group.places >= n).any() for group in self.terms)
        self.value = self._add_up_terms()

    def _add_up_terms(self) -> Any:
        """Return the block's sums as an MX column."""
        if not self.terms:
            return casadi.MX.zeros(self.size)

        rows = np.concatenate([group.rows.ravel() for group in self.terms])
        columns = [group.values() for group in self.terms]
        values = casadi.vertcat(casadi.MX(0, 1), *columns)
        return add_up(values, kept=np.ones(rows.size, bool), targets=rows, size=self.size)

    @cached_property
    def partials(self) -> tuple[Any, Any]:
        """The block's partial derivatives by x, and by the sums before it."""
        entries = SparseEntries()
        for group in self.terms:
            group.add_jacobian(entries)
        by_x = entries.matrix(height=self.size, start=0, stop=self.n)
        by_sums = entries.matrix(height=self.size, start=self.n, stop=self.start)
        return by_x, by_sums


class _ChainRule:
    """The `DerivativeRules` for the blocks of a `Sums`. `sign` is −1 if the objective is maximised."""

    def __init__(self, blocks: list[_Block], n: int, sign: float) -> None:
        self.blocks = blocks.copy()  # a later problem may add its own blocks to the same `Sums`
        self.n = n
        self.sign = sign

    @cached_property
    def _jacobians(self) -> list[Any]:
        """The total derivative of each block by x."""
        jacobians: list[Any] = []
        for block in self.blocks:
            by_x, by_sums = block.partials
            if block.reads_sums:
                by_x = by_x + _product(by_sums, casadi.vertcat(*jacobians))
            jacobians.append(by_x)
        return jacobians

    def gradient(self) -> Any:
        return self.sign * self._jacobians[-2].T

    def jacobian(self) -> Any:
        return self._jacobians[-1]

    def hessian(self, sigma: Any, y: Any) -> Any:
        """Return the upper triangle of the Lagrangian's Hessian in x.

        Let s be the sums before f and c, S their Jacobian by x, and H the Hessian in z = (x, s). Then the Hessian
        in x is Hₓₓ + Hₓₛ·S + (Hₓₛ·S)ᵀ + Sᵀ·Hₛₛ·S.
        """
        n = self.n
        entries = self._hessian_in_z(sigma, y)
        if entries.has_only_columns_before(n):
            return entries.matrix(height=n, start=0, stop=n)

        size = self.blocks[-2].start
        sums_by_x = casadi.vertcat(*self._jacobians[:-2])
        columns_of_sums = entries.matrix(height=size, start=n, stop=size)
        mixed = _product(columns_of_sums[:n, :], sums_by_x)
        in_sums = casadi.triu2symm(columns_of_sums[n:, :])
        through_sums = _product(sums_by_x.T, _product(in_sums, sums_by_x))

        in_x = entries.matrix(height=n, start=0, stop=n)
        return in_x + casadi.triu(mixed + mixed.T + through_sums)

    def _hessian_in_z(self, sigma: Any, y: Any) -> SparseEntries:
        """Add up the Hessians of all terms, each weighted by the Lagrangian's derivative by the sum that it is in.

        Those derivatives, the adjoint, are found from the last block to the first.
        """
        inner_sums = self.blocks[-2].start - self.n
        adjoint = casadi.vertcat(casadi.MX.zeros(inner_sums), self.sign * sigma, y)
        entries = SparseEntries()
        for block in reversed(self.blocks):
            # The end of the adjoint belongs to this block, and the rest to the sums before it.
            earlier_sums = block.start - self.n
            adjoint, weights = casadi.vertsplit(adjoint, [0, earlier_sums, earlier_sums + block.size])
            for group in block.terms:
                group.add_hessian(entries, weights)
            if block.reads_sums:
                _, by_sums = block.partials
                adjoint = adjoint + casadi.mtimes(weights.T, by_sums).T
        return entries


def _product(left: Any, right: Any) -> Any:
    """Multiply two sparse matrices, and refuse a product that would not fit into memory."""
    left_rows, left_columns = pattern_of(left.sparsity())
    right_rows, right_columns = pattern_of(right.sparsity())

    # The product has no more nonzeros than it takes multiplications, nor more than its filled rows and columns hold.
    multiplications = np.bincount(right_rows, minlength=right.size1())[left_columns].sum()
    filled_rows = np.count_nonzero(np.bincount(left_rows))
    filled_columns = np.count_nonzero(np.bincount(right_columns))
    nonzeros = min(multiplications, filled_rows * filled_columns)
    if nonzeros > MAX_NONZEROS:
        raise InputError(
            f"a long sum inside a formula gives its derivatives about {nonzeros:,} nonzeros, past the limit of "
            f"{MAX_NONZEROS:,}; make the sum a variable of its own, tied to it by an equality"
        )
    return multiply(left, right)
