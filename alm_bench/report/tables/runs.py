"""One row for each run of a method."""

from alm_bench.report.columns import RUN_COLUMNS, heading_of, without_repeats
from alm_bench.report.latex_text import joined
from alm_bench.report.results import Results
from alm_bench.report.table import Section, Table, slug
from alm_bench.report.wording import case_name, name_notes

_COLUMNS = (
    *("problem", "status", "verdict", "objective", "violation", "optimality"),
    *("outer_iterations", "inner_iterations", "function_evaluations", "x", "multipliers"),
)
_NOT_ON_A_PAGE = ("optimality", "outer_iterations", "x", "multipliers")


def _method_table(results: Results, method: str, chosen: dict[str, str]) -> Table:
    runs = results.by_method[method]
    headings = {"problem": heading_of("problem")} | chosen
    columns = [RUN_COLUMNS[name] for name in headings]
    body = [[case_name(run, results), *(column.cell(run) for column in columns[1:])] for run in runs]
    notes = [
        column.note(heading, runs) for column, heading in zip(columns, headings.values(), strict=True) if column.note
    ]
    table = Table(
        joined("Results of ", results.label(method), " on each problem"),
        list(headings.values()),
        body,
        frozenset(i for i, column in enumerate(columns) if column.is_text),
        [" ".join(notes)] * bool(notes) + name_notes(runs, results.several_starts),
        f"method-{slug(method) or slug(results.method_entries.get(method, {}).get('method', ''))}".strip("-"),
    )
    return table if results.options.columns else without_repeats(table)


def methods_section(results: Results, on_a_page: bool) -> Section:
    """Unless the config chooses the columns, a table that must fit a page has fewer."""
    default = [name for name in _COLUMNS if not (on_a_page and name in _NOT_ON_A_PAGE)]
    chosen = results.options.columns or {name: heading_of(name) for name in default}
    tables = [_method_table(results, method, chosen) for method, runs in results.by_method.items() if runs]
    return Section("Each method", tables, "The file runs.csv has these runs with more columns and all their digits.")
