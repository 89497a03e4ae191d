"""The tables of a report, in its sections."""

from dataclasses import replace

from alm_bench.report.results import Results
from alm_bench.report.table import Section
from alm_bench.report.tables.by_problem import starts_section
from alm_bench.report.tables.differences import differences_section
from alm_bench.report.tables.findings import findings_section, improvements_section
from alm_bench.report.tables.iterations import trace_table
from alm_bench.report.tables.overview import summary_section

__all__ = ["overview_sections", "trace_table", "with_unique_names", "without_empty"]


def overview_sections(results: Results) -> list[Section]:
    """Return the sections that every format shows, with the summary first."""
    return without_empty(
        summary_section(results),
        differences_section(results),
        findings_section(results),
        improvements_section(results),
        starts_section(results),
    )


def without_empty(*sections: Section) -> list[Section]:
    """Return those of the sections that have a table."""
    return [section for section in sections if section.tables]


def with_unique_names(sections: list[Section]) -> list[Section]:
    """Return the sections with a number after the name of each table that would share its file with an earlier one."""
    taken: set[str] = set()
    renamed_sections = []
    for section in sections:
        tables = []
        for table in section.tables:
            name = _free_name(table.name, taken)
            taken.add(name)
            tables.append(replace(table, name=name))
        renamed_sections.append(replace(section, tables=tables))
    return renamed_sections


def _free_name(name: str, taken: set[str]) -> str:
    """Return the first of name, name-2, name-3 and so on that is not taken."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name}-{number}"
    return candidate
