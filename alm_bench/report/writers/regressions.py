"""The gate's findings, as Markdown and as JUnit XML."""

from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from alm_bench.model.run import Run
from alm_bench.report.table import Table, count, one_line
from alm_bench.report.wording import several
from alm_bench.report.writers import markdown


class Change(NamedTuple):
    """One thing that got worse or better since the baseline, with its old and its new value as text."""

    worse: bool
    what: str
    before: str
    after: str


class _Subject(NamedTuple):
    """A run, or a method as a whole, with what changed in it."""

    problem: str
    method: str
    start: int | None
    changes: list[Change]


@dataclass(frozen=True)
class Comparison:
    """What the gate found when it compared new runs with a baseline."""

    checked: list[tuple[Run, list[Change]]]
    """Each run of the baseline, with what changed in it."""
    added: int
    """The number of new runs that have no baseline."""
    methods: dict[str, list[Change]] = field(default_factory=dict)
    """What changed in each method's costs, if those are judged for the method as a whole."""

    def runs_that_got(self, worse: bool) -> int:
        """Return how many runs have a change for the worse, or with ``worse=False`` for the better."""
        return sum(1 for _, changes in self.checked if _changes_for(worse, changes))

    def methods_that_got(self, worse: bool) -> int:
        """Return how many methods have a change for the worse, or with ``worse=False`` for the better."""
        return sum(1 for changes in self.methods.values() if _changes_for(worse, changes))

    @property
    def failures(self) -> int:
        """The number of runs and methods that got worse."""
        return self.runs_that_got(worse=True) + self.methods_that_got(worse=True)

    @property
    def failed(self) -> bool:
        """Whether anything got worse."""
        return self.failures > 0

    def as_markdown(self) -> str:
        """Return a line that sums up the comparison, and the tables of regressions and improvements that have rows."""
        lines = [self._headline()]
        regressions = self._table("Regressions", worse=True)
        improvements = self._table("Improvements", worse=False)
        for table in (regressions, improvements):
            if table.rows:
                lines += ["", f"### {table.title}", "", *markdown.table_lines(table)]
        return "\n".join(lines)

    def as_junit(self) -> bytes:
        """Return JUnit XML with a test case for each run and method, which fails if that got worse."""
        subjects = self._subjects()
        totals = {"tests": str(len(subjects)), "failures": str(self.failures), "errors": "0"}
        root = ElementTree.Element("testsuites", totals)
        suite = ElementTree.SubElement(root, "testsuite", {"name": "alm-bench"} | totals)

        for subject in subjects:
            name = one_line(subject.problem)
            if subject.start:
                name += f" #{subject.start}"
            test_case = ElementTree.SubElement(suite, "testcase", classname=one_line(subject.method), name=name)

            regressions = [change for change in subject.changes if change.worse]
            if regressions:
                descriptions = [f"{change.what}: {change.before} -> {change.after}" for change in regressions]
                message = one_line("; ".join(descriptions))
                failure = ElementTree.SubElement(test_case, "failure", message=message)
                failure.text = message

        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"

    def _subjects(self) -> list[_Subject]:
        """Return the runs that were checked, and then the methods."""
        subjects = [_Subject(run.problem, run.method, run.start, changes) for run, changes in self.checked]
        for method, changes in self.methods.items():
            subjects.append(_Subject("all problems", method, start=None, changes=changes))
        return subjects

    def _headline(self) -> str:
        """Return the line that says whether the gate passed, and counts what changed."""
        outcome = "Failed" if self.failed else "Passed"
        regressed = self.runs_that_got(worse=True)
        improved = self.runs_that_got(worse=False)
        baseline_runs = several(len(self.checked), "baseline run")
        text = f"**{outcome}.** Of {baseline_runs}, {regressed} regressed and {improved} improved."

        if self.added:
            verb = "has" if self.added == 1 else "have"
            text += f" {several(self.added, 'new run')} {verb} no baseline."
        if self.methods:
            dearer = self.methods_that_got(worse=True)
            cheaper = self.methods_that_got(worse=False)
            text += f" Of the methods, {dearer} became more costly and {cheaper} cheaper."
        return text

    def _table(self, title: str, worse: bool) -> Table:
        """Return the table of the changes for the worse, or with ``worse=False`` for the better."""
        rows = []
        for problem, method, start, changes in self._subjects():
            for change in _changes_for(worse, changes):
                rows.append([problem, method, count(start), change.what, change.before, change.after])

        header = ["Problem", "Method", "Starting point", "What changed", "Baseline", "New"]
        return Table(title, header, rows, left=frozenset({0, 1, 3}))


def _changes_for(worse: bool, changes: list[Change]) -> list[Change]:
    """Return the changes for the worse, or if `worse` is false, those for the better."""
    return [change for change in changes if change.worse == worse]
