"""Command lines that a report offers for copying."""

import re
import shlex
from dataclasses import replace

from alm_bench.model.run import Run
from alm_bench.report.table import Code, Table, one_line

_WHERE_TO_RUN = "Run these commands inside the result folder, or replace the dot with that folder's path."
"""The note below a table that has commands."""


def _quoted(text: str) -> str:
    """Return the text as one word of a command line.

    Double quotes are preferred, because they serve in every shell, those of Windows too.
    """
    needs_no_quotes = re.fullmatch(r"[\w./:=+-]+", text, re.ASCII)
    if needs_no_quotes:
        return text

    is_special_in_double_quotes = re.search(r'["$`\\!]', text)
    if is_special_in_double_quotes:
        return shlex.quote(text)
    return f'"{text}"'


def replay_command(run: Run, folder: str = ".") -> str:
    """Return the command that makes a stored run again.

    A report leaves `folder` as a dot, because the folder that holds it may be moved.
    """
    words = ["alm-bench", "replay", folder, "--problem", run.problem, "--method", run.method]
    if run.start:
        words += ["--start", str(run.start)]
    return " ".join(_quoted(one_line(word)) for word in words)


def with_commands(table: Table) -> Table:
    """Return the table with its commands, if it has any, as a last column."""
    if not table.commands:
        return table
    return replace(
        table,
        header=[*table.header, "To see its iterations"],
        rows=[[*row, Code(command)] for row, command in zip(table.rows, table.commands, strict=True)],
        left=table.left | {len(table.header)},
        notes=[*table.notes, _WHERE_TO_RUN],
        commands=[],
    )
