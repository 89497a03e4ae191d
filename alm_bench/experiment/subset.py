"""Narrows stored results to some methods and problems, and judges them with another tolerance or other tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from alm_bench.errors import InputError, unknown
from alm_bench.experiment.planning.problems import problems_meant
from alm_bench.model.run import Tests
from alm_bench.model.settings import fold
from alm_bench.report.results import Results
from alm_bench.verdict.acceptance import judged_at


@dataclass(frozen=True)
class Subset:
    """The methods, problems, tolerance and tests that a report is asked for. It is false if it asks for none."""

    methods: Sequence[str] = ()
    problems: Sequence[str] = ()
    accept: float | None = None
    tests: Tests | None = None

    def __bool__(self) -> bool:
        return bool(self.methods or self.problems or self.accept or self.tests)

    def of(self, results: Results) -> Results:
        """Return the chosen part of the results. Methods come in the order in which they were asked for."""
        method_rank = {label: i for i, label in enumerate(self._chosen_labels(results))}
        problem_rank = {name: i for i, name in enumerate(self._chosen_problems(results))}
        runs = [run for run in results.runs if run.method in method_rank and run.problem in problem_rank]
        if self.methods:
            runs.sort(key=lambda run: (problem_rank[run.problem], method_rank[run.method]))
        if self and not runs:
            raise InputError("none of these methods was run on any of these problems")

        manifests = []
        for manifest in results.manifests:
            config = dict(manifest["config"])
            if self.accept:
                config["accept"] = self.accept
            if self.tests:
                config["tests"] = self.tests
            manifests.append(manifest | {"config": config})
        runs = [judged_at(run, self.accept, self.tests) for run in runs]
        return replace(results, runs=runs, manifests=manifests)

    def _chosen_labels(self, results: Results) -> list[str]:
        """Return the labels of the chosen methods, each once, or all labels if no method is chosen."""
        if not self.methods:
            return results.methods
        labels = []
        for wanted in self.methods:
            labels += labels_meant(wanted, results)
        return list(dict.fromkeys(labels))

    def _chosen_problems(self, results: Results) -> list[str]:
        """Return the names of the chosen problems, or all names if no problem is chosen."""
        names = list(dict.fromkeys(run.problem for run in results.runs))
        return problems_meant(self.problems, names) if self.problems else names


def labels_meant(wanted: str, results: Results) -> list[str]:
    """Return the labels that `wanted` stands for: a label, or else the label of a sweep, or a pattern."""
    if wanted in results.methods:
        return [wanted]
    labels = [label for label in results.methods if fold(label) == fold(wanted)]
    if labels:
        return labels

    for label in results.methods:
        family = results.method_entries.get(label, {}).get("family", label)
        if fnmatchcase(label.casefold(), wanted.casefold()) or fold(family) == fold(wanted):
            labels.append(label)
    if not labels:
        raise InputError(f"--method: {unknown('label', wanted, results.methods)}")
    return labels
