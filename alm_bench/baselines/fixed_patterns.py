"""A task's derivatives as lists of entries, for solvers that are told the pattern once."""

import numpy as np
from scipy.sparse import csc_array

from alm_bench.arrays import Matrix, Pattern, Vector, columns_of
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.errors import InputError
from alm_bench.model.problem import functions_of
from alm_bench.model.task import Task


class FixedPattern:
    """The rows and columns of a matrix's entries, column by column. A dense matrix has an entry everywhere."""

    def __init__(self, pattern: Matrix) -> None:
        stored = csc_array(np.ones(pattern.shape)) if isinstance(pattern, np.ndarray) else pattern
        self.shape: tuple[int, int] = pattern.shape
        self.rows = stored.indices
        self.columns = columns_of(stored)

    def entries(self, matrix: Matrix) -> Vector:
        """Return the entries of a matrix that has this pattern, in the pattern's order."""
        if isinstance(matrix, np.ndarray):
            return matrix[self.rows, self.columns]
        if matrix.data.size != self.rows.size:
            raise InputError(
                "a sparse derivative has gained an entry, and this solver needs a fixed pattern: "
                "store every entry that can be nonzero, also where it is zero"
            )
        return matrix.data


def fixed_patterns(task: Task) -> tuple[FixedPattern, FixedPattern]:
    """Return the patterns of the Jacobian and of the whole Hessian.

    A graph's zeros are left out even where the task's matrices are dense.
    """
    jacobian, hessian = task.patterns()
    functions = functions_of(task.problem)
    if isinstance(functions, GraphFunctions) and not task.sparse:
        jacobian = _ones_at(functions.jacobian_pattern, jacobian.shape)
        if task.exact_hessian:
            upper = _ones_at(functions.hessian_pattern, hessian.shape)
            hessian = csc_array(upper + upper.T)
    return FixedPattern(jacobian), FixedPattern(hessian)


def _ones_at(pattern: Pattern, shape: tuple[int, ...]) -> Matrix:
    """Return the sparse matrix that has a one at each entry of the pattern."""
    ones = np.ones(pattern.rows.size)
    return csc_array((ones, (pattern.rows, pattern.columns)), shape=shape)
