"""report.html: one file, with its data, figures, style and script inside."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from alm_bench.model.run import Run, plain
from alm_bench.report.commands import replay_command, with_commands
from alm_bench.report.diagnosis import diagnosis
from alm_bench.report.figures.selection import Drawing
from alm_bench.report.results import Results
from alm_bench.report.table import Code, Section
from alm_bench.report.tables import trace_table
from alm_bench.report.wording import cautions, conditions

_LONGEST_VECTOR, _MAX_ITERATES = 200, 200


def _trace(run: Run) -> dict[str, Any] | None:
    if not run.trace:
        return None
    table = trace_table(run, "", significant=7, longest=_MAX_ITERATES)
    notes = table.notes + list(filter(None, [" ".join(diagnosis(run))]))
    return {"header": table.header, "rows": table.rows, "left": sorted(table.left), "notes": notes}


def _record(run: Run, results: Results) -> dict[str, Any]:
    vectors = {
        key: (plain(getattr(run, key)) or [])[:_LONGEST_VECTOR] for key in ("x", "multipliers", "bound_multipliers")
    }
    marks = {
        "elsewhere": run.problem not in results.unloaded and results.elsewhere(run),
        "reconstructed": "reconstructed" in run.tags,
    }
    return run.row() | vectors | marks | {"trace": _trace(run), "replay": replay_command(run)}


def page(results: Results, overview: list[Section], drawn: Sequence[tuple[Drawing, bytes]]) -> str:
    """`drawn` has each figure with its SVG."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "assets", encoding="utf-8"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["data_url"] = lambda svg: "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    environment.filters["with_commands"] = with_commands
    environment.tests["code"] = lambda cell: isinstance(cell, Code)
    figures = [{"section": each.section, "title": each.title, "svg": svg} for each, svg in drawn]
    records = [_record(run, results) for run in results.runs]
    return environment.get_template("page.html").render(
        name=results.name,
        lead=conditions(results),
        cautions=cautions(results),
        overview=overview,
        width=results.options.width,
        profiles=[each for each in figures if each["section"] == "Profiles"],
        other_figures=[each for each in figures if each["section"] != "Profiles"],
        data={"keys": list(records[0]) if records else [], "rows": [list(record.values()) for record in records]},
        manifests=[(each, json.dumps(each["config"], indent=2, ensure_ascii=False)) for each in results.manifests],
    )
