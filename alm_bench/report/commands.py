"""Command lines that a report offers for copying."""

import re
import shlex
from dataclasses import replace

from alm_bench.model.run import Run
from alm_bench.report.table import Code, Table, one_line

_WHERE = "Run these commands inside the result folder, or replace the dot with that folder's path."


def _quoted(text: str) -> str:
    """Double quotes serve in every shell, those of Windows too, unless the text has what a shell expands in them."""
    if re.fullmatch(r"[\w./:=+-]+", text, re.ASCII):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def replay_command(run: Run, folder: str = ".") -> str:
    """A report does not name its own folder, which may be moved."""
    words = ["alm-bench", "replay", folder, "--problem", run.problem, "--method", run.method]
    return " ".join(_quoted(one_line(word)) for word in words + ["--start", str(run.start)] * bool(run.start))


def with_commands(table: Table) -> Table:
    """With its commands, if it has any, as a last column."""
    if not table.commands:
        return table
    return replace(
        table,
        header=[*table.header, "To see its iterations"],
        rows=[[*row, Code(command)] for row, command in zip(table.rows, table.commands, strict=True)],
        left=table.left | {len(table.header)},
        notes=[*table.notes, _WHERE],
        commands=[],
    )
