"""A CUTEst problem: traced once, then read from a cache on disk."""

import csv
import functools
import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_bench.errors import describe_exception
from alm_bench.model.problem import Problem, functions_of
from alm_bench.model.settings import infer
from alm_bench.registry.cutest import cache, s2mpj
from alm_bench.registry.cutest.tracing import trace_problem
from alm_bench.registry.shipped import PROBLEMS
from alm_bench.registry.source import ProblemSource

PREFIX = "cutest:"
"""How the name of every CUTEst problem begins."""
COLLECTIONS = ("cutest-small", "cutest-large")
"""The collections of CUTEst problems. Each is listed in a CSV file among the built-in problems."""
_CREDIT = "CUTEst (Gould, Orban and Toint), as translated in S2MPJ (Gratton and Toint)"


@dataclass(frozen=True)
class CutestSource(ProblemSource):
    """A problem of CUTEst. Its stem is ``cutest:NAME``."""

    @property
    def sif_name(self) -> str:
        """The name that CUTEst gives it."""
        return self.stem.removeprefix(PREFIX)

    def parameters(self) -> dict[str, Any]:
        return s2mpj.parameters(self.sif_name)

    def digest(self) -> str:
        best_objective = _best_objectives().get(self.name)
        return hashlib.sha256(f"{self._trace_key()} {best_objective}".encode()).hexdigest()

    def _trace_key(self) -> str:
        """Return a hash of the tracer, the problem's code and its parameters, which names its entry in the cache."""
        code = s2mpj.problem_path(self.sif_name).read_bytes()
        return hashlib.sha256(cache.tracer_digest() + code + self.name.encode()).hexdigest()[:20]

    def _build(self) -> Problem:
        """Build the problem from its trace. One that cannot be traced is left to S2MPJ's evaluator."""
        facts: dict[str, Any] = {"source": _CREDIT, "best_objective": _best_objectives().get(self.name)}
        file = cache.cache_folder() / "cutest" / f"{self.sif_name}-{self._trace_key()}.npz"
        traced = cache.read(file)
        if traced is not None:
            return traced.problem(**facts)

        with np.errstate(all="ignore"):
            instance = s2mpj.Instance(self.sif_name, self.params)
            try:
                traced = trace_problem(instance)
            except MemoryError:
                raise
            except Exception as error:
                return _untraced_problem(instance, describe_exception(error), facts)
        cache.write(file, traced)
        return traced.problem(**facts)


@functools.cache
def collection(name: str) -> list[tuple[CutestSource, float | None]]:
    """Return the members of one of the `COLLECTIONS`, each with the best objective known."""
    with (PROBLEMS / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))

    members = []
    for row in rows:
        assignments = row.get("params", "").split()
        params = infer(dict(assignment.split("=") for assignment in assignments))
        source = CutestSource(PREFIX + row["problem"], params=params)
        best_objective = float(row["best_objective"]) if row["best_objective"] else None
        members.append((source, best_objective))
    return members


@functools.cache
def _best_objectives() -> dict[str, float | None]:
    """Return the best objective known for each member of the collections, by its name with its parameters."""
    objectives = {}
    for name in COLLECTIONS:
        for source, best_objective in collection(name):
            objectives[source.name] = best_objective
    return objectives


def _untraced_problem(instance: s2mpj.Instance, reason: str, facts: dict[str, Any]) -> Problem:
    """Return a problem that calls S2MPJ's evaluator, with a note that gives the reason."""
    arguments: dict[str, Any] = instance.limits | instance.names | facts
    problem = Problem(
        instance.objective,
        instance.x0,
        constraints=instance.constraints,
        gradient=instance.gradient,
        jacobian=instance.jacobian,
        hessian=instance.hessian,
        note=f"Evaluated by S2MPJ, which is slow, because it could not be traced ({reason}).",
        **arguments,
    )
    functions_of(problem).derivatives = "S2MPJ evaluator"
    return problem
