"""Array types, and the few operations that must work on dense and sparse matrices alike.

The operations on vectors call BLAS directly, since on a short vector NumPy takes two or three times as long.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.blas import dasum, daxpy, ddot, idamax

Vector: TypeAlias = NDArray[Any]
"""An array of floats. With ``np.float64`` in place of ``Any``, NumPy's stubs would call a dot product an array."""
Mask: TypeAlias = NDArray[np.bool_]
"""An array of truth values, which selects entries of another array."""
Indices: TypeAlias = NDArray[np.intp]
"""An array of positions in another array."""
Matrix: TypeAlias = Any
"""A NumPy array for a small problem, and a SciPy ``csc_array`` for a large one."""

EPSILON = float(np.finfo(float).eps)
"""The machine epsilon: the distance from 1 to the next float."""


class Pattern(NamedTuple):
    """The row and the column of each entry of a sparse matrix. The pattern of a graph lists them column by column."""

    rows: Indices
    columns: Indices


def max_norm(vector: Vector) -> float:
    """Return ‖vector‖∞. It is zero if the vector is empty, and NaN if any entry is."""
    if not vector.size:
        return 0.0
    total = dasum(vector)  # `idamax` alone would pass over a NaN
    if total > 0:
        return abs(vector.item(idamax(vector)))
    return total


def dot(u: Vector, v: Vector) -> float:
    """Return the inner product uᵀv."""
    return ddot(u, v) if u.size else 0.0


def norm(vector: Vector) -> float:
    """Return the Euclidean norm ‖vector‖₂."""
    return math.sqrt(ddot(vector, vector)) if vector.size else 0.0


def along(start: Vector, alpha: float, step: Vector) -> Vector:
    """Return start + α·step."""
    if not step.size:
        return step
    return daxpy(step, start.copy(), step.size, alpha)


def clip(vector: Vector, lower: Vector | float, upper: Vector | float) -> Vector:
    """Project a vector onto a box, as ``np.clip`` does, but at a third of its cost on short vectors."""
    return np.minimum(np.maximum(vector, lower), upper)


def entries(matrix: Matrix) -> Vector:
    """Return the stored entries of a matrix as one vector."""
    return matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data


def dense(matrix: Matrix) -> Vector:
    """Return a matrix as a NumPy array."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def columns_of(matrix: Matrix) -> Indices:
    """Return the column of each stored entry of a sparse matrix."""
    column_lengths = np.diff(matrix.indptr)
    return np.repeat(np.arange(matrix.shape[1]), column_lengths)


def with_entries(pattern: Matrix, values: Vector) -> Matrix:
    """Return a sparse matrix that has these values in the pattern of another matrix, and shares no array with it."""
    # SciPy's constructor checks the whole pattern again. For a tridiagonal matrix of 400 rows it takes 20 µs, and
    # copying the attributes takes 2 µs. Every evaluation of a sparse Jacobian or Hessian comes through here.
    matrix = object.__new__(type(pattern))
    vars(matrix).update(vars(pattern), data=values, indices=pattern.indices.copy(), indptr=pattern.indptr.copy())
    return matrix


def with_diagonal(matrix: Matrix, diagonal: Vector) -> Matrix:
    """Return matrix + diag(diagonal)."""
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    return sparse.csc_array(matrix + sparse.diags_array(diagonal))


def copied(matrix: Matrix) -> Matrix:
    """Return a copy of a matrix."""
    if isinstance(matrix, np.ndarray):
        return matrix.copy()
    return with_entries(matrix, matrix.data.copy())


def scale_rows(matrix: Matrix, factors: Vector) -> Matrix:
    """Return diag(factors)·matrix. A sparse matrix keeps its pattern."""
    if isinstance(matrix, np.ndarray):
        return factors[:, None] * matrix
    return with_entries(matrix, matrix.data * factors.take(matrix.indices))


def scale_columns(matrix: Matrix, factors: Vector) -> Matrix:
    """Return matrix·diag(factors). A sparse matrix keeps its pattern."""
    if isinstance(matrix, np.ndarray):
        return matrix * factors
    column_lengths = np.diff(matrix.indptr)
    return with_entries(matrix, matrix.data * np.repeat(factors, column_lengths))


class Scaler:
    """Scales the rows and columns of one matrix after another by the same factors.

    It keeps the factor of each stored entry, so scaling is cheap while the pattern stays the same.
    """

    def __init__(self, rows: Vector, columns: Vector) -> None:
        self._row_factors = rows
        self._column_factors = columns
        self._entry_factors: Vector = np.zeros(0)

    def __call__(self, matrix: Matrix) -> Matrix:
        """Scale a matrix in place, and return it."""
        values = matrix if isinstance(matrix, np.ndarray) else matrix.data
        if self._entry_factors.shape != values.shape:
            self._entry_factors = self._factors_for(matrix)
        values *= self._entry_factors
        return matrix

    def _factors_for(self, matrix: Matrix) -> Vector:
        if isinstance(matrix, np.ndarray):
            return np.outer(self._row_factors, self._column_factors)
        return self._row_factors[matrix.indices] * self._column_factors[columns_of(matrix)]


def column_norms(matrix: Matrix) -> Vector:
    """Return the largest absolute entry of each column."""
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix).max(axis=0, initial=0.0)
    norms = np.zeros(matrix.shape[1])
    np.maximum.at(norms, columns_of(matrix), np.abs(matrix.data))
    return norms


def row_norms(matrix: Matrix) -> Vector:
    """Return the largest absolute entry of each row."""
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix).max(axis=1, initial=0.0)
    norms = np.zeros(matrix.shape[0])
    np.maximum.at(norms, matrix.indices, np.abs(matrix.data))
    return norms
