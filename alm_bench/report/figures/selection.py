"""Decides which figures a report has, names their files, and gathers their data. It draws nothing."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from itertools import islice
from pathlib import Path
from typing import Any

from alm_bench.report.columns import noun_of
from alm_bench.report.results import Results
from alm_bench.report.statistics.profiles import Profile
from alm_bench.report.statistics.summary import ranked_settings
from alm_bench.report.table import file_stem
from alm_bench.report.wording import case_name, cases

SUFFIXES = ("png", "svg", "pdf")
MAX_BY_DEFAULT = 20
"""The most figures of traces, and the most of paths, unless the config names the problems."""


@dataclass(frozen=True)
class Drawing:
    """A figure as the name of a function in `plots`, and the plain data that it takes."""

    section: str
    stem: str
    title: str
    function: str
    data: dict[str, Any]

    @cached_property
    def key(self) -> str:
        """Changes whenever the figure would."""
        return hashlib.sha256(_drawing_code() + json.dumps([self.function, self.data]).encode()).hexdigest()[:16]

    def file_names(self) -> list[str]:
        return [f"{self.stem}.{suffix}" for suffix in SUFFIXES]

    def files(self) -> dict[str, bytes]:
        from alm_bench.report.figures import plots

        return dict(zip(self.file_names(), plots.drawn(self.function, self.data, SUFFIXES), strict=True))


@cache
def _drawing_code() -> bytes:
    files = (Path(__file__).with_name(name) for name in ("plots.py", "style.py"))
    return metadata.version("matplotlib").encode() + b"".join(file.read_bytes() for file in files)


def _line(results: Results, method: str, **values: Any) -> dict[str, Any]:
    label = results.label(method)
    return {"label": method, "latex": getattr(label, "latex", None), "index": results.methods.index(method), **values}


def _frame(results: Results, title: str) -> dict[str, Any]:
    chosen = results.options.figures
    column = results.options.width == "column"
    legend = "below" if column and chosen.legend == "right" else chosen.legend
    return {"title": "" if chosen.title == "none" else title, "legend": legend, "column": column}


def _profile(results: Results, profile: Profile) -> Drawing:
    chosen = results.options.figures
    data = _frame(results, chosen.title or profile.title) | {
        "lines": [_line(results, method, values=values) for method, values in profile.measures.items()],
        "axis": profile.axis,
        "cases": profile.cases,
        "relative": profile.relative,
        "span": chosen.tau if profile.relative else None,
    }
    return Drawing("Profiles", f"profiles/{profile.name}", profile.title, "profile_figure", data)


def _sweeps(results: Results) -> Iterator[Drawing]:
    swept = [(family, key) for family, members in results.sweeps.items() for key in next(iter(members.values()))]
    for number, (family, key) in enumerate(swept, 1):
        ranked, shared, cost = ranked_settings(results, family)
        found = {each.label: each for each in ranked}
        data = _frame(results, f"{family}: sweep of {key}") | {
            "parameter": key,
            "settings": [
                {"values": values, "solved": found[label].solved, "cost": found[label].cost}
                for label, values in results.sweeps[family].items()
            ],
            "most": max(each.runs for each in ranked),
            "cost": noun_of(cost),
            "basis": f"shifted geometric mean on {cases(results, shared)} solved in common",
        }
        yield Drawing("Sweeps", f"sweeps/{file_stem(number, family, key)}", f"{family}: {key}", "sweep_figure", data)


def _traces(results: Results) -> Iterator[Drawing]:
    """A figure's number is its place among all that could be drawn, so choosing others does not rename it."""
    chosen = results.options.figures.problems
    most = MAX_BY_DEFAULT if chosen is None else None

    def picked(groups: list[list[Any]]) -> Iterator[tuple[int, list[Any]]]:
        numbered = enumerate(filter(None, groups), 1)
        return islice((each for each in numbered if chosen is None or each[1][0].problem in chosen), most)

    for number, runs in picked(
        [[run for run in case.values() if run.trace and run.x is not None] for case in results.by_case.values()]
    ):
        title, keys = case_name(runs[0], results), ("k", "violation", "optimality", "penalty")
        lines = [
            _line(results, run.method, **{key: [row.get(key) for row in run.trace] for key in keys}) for run in runs
        ]
        data = _frame(results, title) | {"lines": lines}
        yield Drawing("Traces", f"traces/{file_stem(number, title)}", title, "trace_figure", data)

    for number, (run,) in picked([[run] for run in results.counted if run.landscape]):
        title = f"{run.method} on {case_name(run, results)}"
        data = _frame(results, title) | {"landscape": run.landscape, "iterates": [row["x"] for row in run.trace]}
        yield Drawing("Paths", f"traces/path-{file_stem(number, run.problem, run.method)}", title, "path_figure", data)


def drawings(results: Results, profiles: list[Profile]) -> list[Drawing]:
    return [*(_profile(results, profile) for profile in profiles), *_sweeps(results), *_traces(results)]
