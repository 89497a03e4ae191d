"""Array types, and the few operations that must work on dense and sparse matrices alike.

Those on vectors call BLAS directly, since on a short vector NumPy takes two or three times as long.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.blas import dasum, daxpy, ddot, idamax

Vector: TypeAlias = NDArray[Any]
"""Of floats. With ``np.float64`` here, NumPy's stubs would call a dot product an array."""
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Matrix: TypeAlias = Any
"""A NumPy array for a small problem, a SciPy ``csc_array`` for a large one."""

EPSILON = float(np.finfo(float).eps)


class Pattern(NamedTuple):
    """Where the entries of a sparse matrix lie, column by column."""

    rows: Indices
    columns: Indices


def max_norm(vector: Vector) -> float:
    """‖vector‖∞: zero if it is empty, NaN if any entry is."""
    total = dasum(vector) if vector.size else 0.0  # `idamax` would pass over a NaN
    return abs(vector.item(idamax(vector))) if total > 0 else total


def dot(u: Vector, v: Vector) -> float:
    """uᵀv."""
    return ddot(u, v) if u.size else 0.0


def norm(vector: Vector) -> float:
    """‖vector‖₂."""
    return math.sqrt(ddot(vector, vector)) if vector.size else 0.0


def along(start: Vector, alpha: float, step: Vector) -> Vector:
    """start + α·step."""
    return daxpy(step, start.copy(), step.size, alpha) if step.size else step


def clip(vector: Vector, lower: Vector | float, upper: Vector | float) -> Vector:
    """``np.clip`` at a third of its cost on short vectors."""
    return np.minimum(np.maximum(vector, lower), upper)


def entries(matrix: Matrix) -> Vector:
    """The stored entries of a matrix as one vector."""
    return matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data


def dense(matrix: Matrix) -> Vector:
    """The matrix as a NumPy array."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def columns_of(matrix: Matrix) -> Indices:
    """The column of each stored entry of a sparse matrix."""
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))


def with_entries(pattern: Matrix, values: Vector) -> Matrix:
    """A sparse matrix with the pattern of another, and sharing no array with it. SciPy would check it all again."""
    matrix = object.__new__(type(pattern))
    vars(matrix).update(vars(pattern), data=values, indices=pattern.indices.copy(), indptr=pattern.indptr.copy())
    return matrix


def with_diagonal(matrix: Matrix, diagonal: Vector) -> Matrix:
    """matrix + diag(diagonal)."""
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    return sparse.csc_array(matrix + sparse.diags_array(diagonal))


def copied(matrix: Matrix) -> Matrix:
    return matrix.copy() if isinstance(matrix, np.ndarray) else with_entries(matrix, matrix.data.copy())


def scale_rows(matrix: Matrix, factors: Vector) -> Matrix:
    """diag(factors)·matrix. A sparse matrix keeps its pattern."""
    if isinstance(matrix, np.ndarray):
        return factors[:, None] * matrix
    return with_entries(matrix, matrix.data * factors.take(matrix.indices))


def scale_columns(matrix: Matrix, factors: Vector) -> Matrix:
    """matrix·diag(factors). A sparse matrix keeps its pattern."""
    if isinstance(matrix, np.ndarray):
        return matrix * factors
    return with_entries(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


class Scaler:
    """Scales the rows and columns of one matrix after another in place, which is cheap while their pattern stays."""

    def __init__(self, rows: Vector, columns: Vector) -> None:
        self._rows, self._columns = rows, columns
        self._factors: Vector = np.zeros(0)

    def __call__(self, matrix: Matrix) -> Matrix:
        if isinstance(matrix, np.ndarray):
            values = matrix
            if self._factors.shape != values.shape:
                self._factors = np.outer(self._rows, self._columns)
        else:
            values = matrix.data
            if self._factors.shape != values.shape:
                self._factors = self._rows[matrix.indices] * self._columns[columns_of(matrix)]
        values *= self._factors
        return matrix


def column_norms(matrix: Matrix) -> Vector:
    """The largest absolute entry of each column."""
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix).max(axis=0, initial=0.0)
    norms = np.zeros(matrix.shape[1])
    np.maximum.at(norms, columns_of(matrix), np.abs(matrix.data))
    return norms


def row_norms(matrix: Matrix) -> Vector:
    """The largest absolute entry of each row."""
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix).max(axis=1, initial=0.0)
    norms = np.zeros(matrix.shape[0])
    np.maximum.at(norms, matrix.indices, np.abs(matrix.data))
    return norms
