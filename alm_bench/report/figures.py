"""Decides which figures a report has, and names their files."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from alm_bench.report import plots
from alm_bench.report.csv_files import file_stem, profile_csv
from alm_bench.report.profiles import all_profiles
from alm_bench.report.results import Results
from alm_bench.report.tables import case_name

MOST_TRACE_FIGURES = 60
"""The most figures of traces, and the most of paths. Each takes a few tenths of a second."""


@dataclass(frozen=True)
class Drawing:
    """`files` maps a suffix to its content."""

    section: str
    stem: str
    title: str
    files: dict[str, bytes]


def _drawing(section: str, stem: str, title: str, figure: "plots.Figure", **more: bytes) -> Drawing:
    return Drawing(section, stem, title, {kind: plots.saved(figure, kind) for kind in ("png", "svg", "pdf")} | more)


def drawings(results: Results) -> Iterator[Drawing]:
    methods = results.methods
    for profile in all_profiles(results):
        figure = plots.profile_figure(profile, methods)
        yield _drawing("Profiles", f"profiles/{profile.name}", profile.title, figure, csv=profile_csv(profile))

    swept = [(family, key) for family, members in results.sweeps.items() for key in next(iter(members.values()))]
    for number, (family, key) in enumerate(swept, 1):
        figure = plots.sweep_figure(results, family, key)
        yield _drawing("Sweeps", f"sweeps/{file_stem(number, family, key)}", f"{family}: {key}", figure)

    traced = (
        runs for case in results.by_case.values() if (runs := [run for run in case.values() if run.trace and run.x])
    )
    for number, runs in enumerate(islice(traced, MOST_TRACE_FIGURES), 1):
        title = case_name(runs[0], results)
        yield _drawing("Traces", f"traces/{file_stem(number, title)}", title, plots.trace_figure(title, runs, methods))

    mapped = (run for run in results.runs if run.landscape)
    for number, run in enumerate(islice(mapped, MOST_TRACE_FIGURES), 1):
        title = f"{run.method} on {case_name(run, results)}"
        stem = f"traces/path-{file_stem(number, run.problem, run.method)}"
        yield _drawing("Paths", stem, title, plots.path_figure(title, run))
