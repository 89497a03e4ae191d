"""The documents of a report, by the formats that were asked for."""

from collections.abc import Collection, Sequence

from alm_bench.report.figures.selection import Drawing
from alm_bench.report.results import Results
from alm_bench.report.table import Section
from alm_bench.report.tables import with_unique_names, without_empty
from alm_bench.report.tables.by_problem import comparison_section
from alm_bench.report.tables.iterations import traces_section
from alm_bench.report.tables.runs import methods_section
from alm_bench.report.wording import VERDICT_TITLE, cautions, conditions, provenance, verdict_paragraph
from alm_bench.report.writers import latex, markdown
from alm_bench.report.writers.bibliography import bibliography

OUTPUT_NAMES = (
    "runs.csv",
    "summary.csv",
    "report.md",
    "report.tex",
    "report.html",
    "profiles",
    "traces",
    "sweeps",
    "vectors",
)
"""The names in a result folder that belong to the report alone."""
SHARED_NAMES = ("tables", "references.bib")
"""The names in a result folder that the report writes, but that a user's own files may have too."""


def documents(
    results: Results, formats: Collection[str], overview: list[Section], drawings: Sequence[Drawing]
) -> dict[str, bytes]:
    """Return the Markdown and LaTeX files by their paths. They only link to the figures, which need not exist yet."""
    if "markdown" not in formats and "latex" not in formats:
        return {}

    # The summary and the first figures, which are the profiles, open the report. The other figures close it.
    figure_titles = dict.fromkeys(drawing.section for drawing in drawings)
    figure_sections = [Section(title, []) for title in figure_titles]
    before_methods = [
        *overview[:1],
        *figure_sections[:1],
        *overview[1:],
        *without_empty(comparison_section(results)),
    ]
    after_methods = [
        *without_empty(traces_section(results)),
        *figure_sections[1:],
        Section(VERDICT_TITLE, [], verdict_paragraph(results)),
        Section("Versions", [], " ".join(provenance(results))),
    ]
    lead = [conditions(results), *cautions(results)]

    files = {}
    if "markdown" in formats:
        sections = [*before_methods, methods_section(results, on_a_page=False), *after_methods]
        files["report.md"] = markdown.document(results.name, lead, sections, _images(drawings, "svg"))

    if "latex" in formats:
        sections = [*before_methods, methods_section(results, on_a_page=True), *after_methods]
        files |= latex.files(
            results.name,
            lead,
            with_unique_names(sections),
            _images(drawings, "pdf"),
            for_a_column=results.options.width == "column",
        )
        files["references.bib"] = bibliography(results)
    return {path: text.encode() for path, text in files.items()}


def _images(drawings: Sequence[Drawing], suffix: str) -> dict[str, list[str]]:
    """Return the paths of the figures in one format, by the title of their section."""
    images: dict[str, list[str]] = {}
    for drawing in drawings:
        images.setdefault(drawing.section, []).append(f"{drawing.stem}.{suffix}")
    return images
