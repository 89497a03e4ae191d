"""Tables as Markdown that reads well unrendered too."""

import re
from collections.abc import Iterable

from alm_bench.report.table import Best, Number, Section, Table, one_line

_SPECIAL = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#+-]|#$")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def escape(text: str) -> str:
    if isinstance(text, Number):
        return f"**{text}**" if isinstance(text, Best) else text
    return _SPECIAL.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)


def table_lines(table: Table) -> list[str]:
    rows = [[escape(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [min(max(3, *map(len, column)), 60) for column in zip(*rows, strict=True)]
    rule = [":" + "-" * (w - 1) if i in table.left else "-" * (w - 1) + ":" for i, w in enumerate(widths)]
    lines = [
        "| "
        + " | ".join(cell.ljust(widths[i]) if i in table.left else cell.rjust(widths[i]) for i, cell in enumerate(row))
        + " |"
        for row in (rows[0], rule, *rows[1:])
    ]
    return lines + [line for note in table.notes for line in ("", escape(note))]


def document(title: str, lead: str, sections: Iterable[Section], images: dict[str, list[str]] | None = None) -> str:
    """`images` lists the files to show at the end of a section, by its title."""
    lines = [f"# {escape(title)}", "", escape(lead)]
    for section in sections:
        lines += ["", f"## {escape(section.title)}"]
        lines += ["", escape(section.text)] if section.text else []
        for table in section.tables:
            lines += ["", f"### {escape(table.title)}"] if table.title else []
            lines += ["", *table_lines(table)]
        lines += [line for file in (images or {}).get(section.title, []) for line in ("", f"![{file}]({file})")]
    return "\n".join(lines) + "\n"
