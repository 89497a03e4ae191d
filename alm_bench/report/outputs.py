"""Every file of a report, by the formats that were asked for."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from alm_bench.report import latex, markdown
from alm_bench.report.csv_files import run_files
from alm_bench.report.results import Results
from alm_bench.report.table import Section
from alm_bench.report.tables import all_sections, conditions, provenance

if TYPE_CHECKING:
    from alm_bench.report.figures import Drawing

OUTPUT_NAMES = (
    *("runs.csv", "summary.csv", "report.md", "report.tex", "report.html"),
    *("profiles", "traces", "sweeps", "vectors"),
)


def render(results: Results, formats: Collection[str]) -> dict[str, bytes]:
    """The content of each file, by its path within the result folder."""
    files = run_files(results) if "csv" in formats else {}
    drawn: list[Drawing] = []
    if {"plots", "latex", "html"} & set(formats):
        from alm_bench.report.figures import drawings

        drawn = list(drawings(results))
        files |= {f"{each.stem}.{kind}": content for each in drawn for kind, content in each.files.items()}

    def images(kind: str) -> dict[str, list[str]]:
        titles = dict.fromkeys(each.section for each in drawn)
        return {title: [f"{each.stem}.{kind}" for each in drawn if each.section == title] for title in titles}

    if {"markdown", "latex"} & set(formats):
        summary, *rest = all_sections(results)
        pictures = [Section(title, []) for title in images("svg")]
        origin = Section("Versions", [], " ".join(provenance(results)))
        parts = results.name, conditions(results), [summary, *pictures[:1], *rest, *pictures[1:], origin]
        if "markdown" in formats:
            files["report.md"] = markdown.document(*parts, images("svg")).encode()
        if "latex" in formats:
            files["report.tex"] = latex.document(*parts, images("pdf")).encode()
    if "html" in formats:
        from alm_bench.report.page import page

        files["report.html"] = page(results, drawn).encode()
    return files
