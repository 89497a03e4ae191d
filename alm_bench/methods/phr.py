"""The quadratic penalty of Powell, Hestenes and Rockafellar."""

from alm_bench.methods.rows import Rows
from alm_bench.methods.safeguarded import SafeguardedMethod
from alm_bench.methods.subproblem import Terms, phr_terms
from alm_bench.model.arrays import Vector
from alm_bench.model.task import Task


class Phr(SafeguardedMethod):
    """The quadratic penalty of Powell, Hestenes and Rockafellar, with the rules of ALGENCAN."""

    def _rows(self, task: Task, split: bool = False) -> Rows:
        return super()._rows(task, split)

    def _terms(self, r: Vector, y: Vector, rho: float, rows: Rows) -> Terms:
        return phr_terms(r, y, rho, rows.lower, rows.upper)
