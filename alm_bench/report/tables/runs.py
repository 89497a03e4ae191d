"""One row for each run of a method."""

from alm_bench.model.run import Run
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


def _notes(results: Results, runs: list[Run], headings: dict[str, str]) -> list[str]:
    notes = [note(heading, runs) for name, heading in headings.items() if (note := RUN_COLUMNS[name].note)]
    return [" ".join(notes)] * bool(notes) + name_notes(runs, results.several_starts)


def _method_table(results: Results, method: str, headings: dict[str, str], with_notes: bool) -> Table:
    runs = results.by_method[method]
    columns = [RUN_COLUMNS[name] for name in headings]
    body = [[case_name(run, results), *(column.cell(run) for column in columns[1:])] for run in runs]
    table = Table(
        joined("Results of ", results.label(method), " on each problem"),
        list(headings.values()),
        body,
        frozenset(i for i, column in enumerate(columns) if column.is_text),
        _notes(results, runs, headings) if with_notes else [],
        f"method-{slug(method) or slug(results.method_entries.get(method, {}).get('method', ''))}".strip("-"),
    )
    return table if results.options.columns else without_repeats(table)


def methods_section(results: Results, on_a_page: bool) -> Section:
    """Unless the config chooses the columns, a table that must fit a page has fewer.

    Such a table may go into a paper alone, so it carries its own notes. Otherwise they stand once, before the tables.
    """
    default = [name for name in _COLUMNS if not (on_a_page and name in _NOT_ON_A_PAGE)]
    chosen = results.options.columns or {name: heading_of(name) for name in default}
    headings = {"problem": heading_of("problem")} | chosen
    tables = [_method_table(results, method, headings, on_a_page) for method, runs in results.by_method.items() if runs]
    notes = [] if on_a_page else _notes(results, [run for runs in results.by_method.values() for run in runs], headings)
    text = " ".join([*notes, "The file runs.csv has these runs with more columns and all their digits."])
    return Section("Each method", tables, text)
