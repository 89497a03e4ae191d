"""Loads a convex QP of Maros and Mészáros (Optim. Methods Softw. 11, 1999), as qpbenchmark distributes them.

alm-bench solve benchmarks/maros_meszaros.py --param file=FOLDER/data/YAO.mat

The files are not shipped. FOLDER/optima.csv must have the published values, in the columns `case` and `objective`.
"""

import csv
from pathlib import Path

import casadi
import numpy as np
from scipy import sparse
from scipy.io import loadmat

from alm_bench import Problem


def problem(file: str = "") -> Problem:
    """Return the QP in a file: minimise xᵀPx/2 + qᵀx + r with l ≤ Ax ≤ u, whose last n rows are the bounds."""
    path = Path(file)
    data = loadmat(path)
    q = data["q"].astype(float).ravel()
    n = q.size
    lower = np.where(data["l"] < -9e19, -np.inf, data["l"]).ravel()
    upper = np.where(data["u"] > 9e19, np.inf, data["u"]).ravel()
    P = casadi.DM(sparse.csc_matrix(data["P"], dtype=float).sorted_indices())
    A = casadi.DM(sparse.csc_matrix(data["A"], dtype=float)[:-n].sorted_indices())

    with (path.parent.parent / "optima.csv").open(encoding="utf-8") as table:
        optima = {row["case"]: float(row["objective"]) for row in csv.DictReader(table)}

    x = casadi.MX.sym("x", n)
    return Problem(
        casadi.dot(x, P @ x) / 2 + casadi.dot(q, x) + float(data["r"].item()),
        np.zeros(n),
        x=x,
        constraints=A @ x,
        cl=lower[:-n],
        cu=upper[:-n],
        xl=lower[-n:],
        xu=upper[-n:],
        best_objective=optima[path.stem],
    )
