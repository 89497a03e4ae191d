"""The gate's findings, as Markdown and as JUnit XML."""

from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from alm_bench.model.run import Run
from alm_bench.report.table import Table, count, one_line
from alm_bench.report.wording import several
from alm_bench.report.writers import markdown


class Change(NamedTuple):
    worse: bool
    what: str
    before: str
    after: str


@dataclass(frozen=True)
class Comparison:
    checked: list[tuple[Run, list[Change]]]
    """Each run of the baseline, with what changed in it."""
    added: int
    methods: dict[str, list[Change]] = field(default_factory=dict)
    """Where costs are judged for each method as a whole: what changed in them."""

    def _subjects(self) -> list[tuple[str, str, int | None, list[Change]]]:
        wholes = [("all problems", method, None, changes) for method, changes in self.methods.items()]
        return [*((run.problem, run.method, run.start, changes) for run, changes in self.checked), *wholes]

    def methods_that_got(self, worse: bool) -> int:
        return sum(any(change.worse == worse for change in changes) for changes in self.methods.values())

    def runs_that_got(self, worse: bool) -> int:
        return sum(any(change.worse == worse for change in changes) for _, changes in self.checked)

    @property
    def failed(self) -> bool:
        return self.runs_that_got(worse=True) + self.methods_that_got(worse=True) > 0

    def as_markdown(self) -> str:
        lines = [
            f"**{'Failed' if self.failed else 'Passed'}.** Of {several(len(self.checked), 'baseline run')}, "
            f"{self.runs_that_got(worse=True)} regressed and {self.runs_that_got(worse=False)} improved."
        ]
        if self.added:
            lines[0] += f" {several(self.added, 'new run')} {'has' if self.added == 1 else 'have'} no baseline."
        if self.methods:
            dearer, cheaper = self.methods_that_got(worse=True), self.methods_that_got(worse=False)
            lines[0] += f" Of the methods, {dearer} became more costly and {cheaper} cheaper."
        for title, worse in ("Regressions", True), ("Improvements", False):
            rows = [
                [problem, method, count(start), change.what, change.before, change.after]
                for problem, method, start, changes in self._subjects()
                for change in changes
                if change.worse == worse
            ]
            if rows:
                header = ["Problem", "Method", "Starting point", "What changed", "Baseline", "New"]
                table = Table(title, header, rows, frozenset({0, 1, 3}))
                lines += ["", f"### {title}", "", *markdown.table_lines(table)]
        return "\n".join(lines)

    def as_junit(self) -> bytes:
        failures = self.runs_that_got(worse=True) + self.methods_that_got(worse=True)
        totals = {"tests": str(len(self.checked) + len(self.methods)), "failures": str(failures), "errors": "0"}
        root = ElementTree.Element("testsuites", totals)
        suite = ElementTree.SubElement(root, "testsuite", {"name": "alm-bench"} | totals)
        for problem, method, start, changes in self._subjects():
            name = one_line(problem) + f" #{start}" * bool(start)
            case = ElementTree.SubElement(suite, "testcase", classname=one_line(method), name=name)
            if faults := [f"{change.what}: {change.before} -> {change.after}" for change in changes if change.worse]:
                text = one_line("; ".join(faults))
                ElementTree.SubElement(case, "failure", message=text).text = text
        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"
