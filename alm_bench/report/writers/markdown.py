"""Tables as Markdown that reads well unrendered too."""

import re
from collections.abc import Iterable

from alm_bench.report.commands import with_commands
from alm_bench.report.table import Best, Code, Number, Section, Table, aligned, one_line

_MARKUP = re.compile(
    r"""
      [\\`*\[\]|~$]    # these are markup anywhere
    | (?<![^\W_])_     # an underscore, unless it stands between letters or digits
    | _(?![^\W_])
    | ^[#+-]           # the start of a heading or of a list
    | \#$              # the end of a heading
    """,
    re.VERBOSE,
)
"""Matches each character that needs a backslash to stay text."""
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
"""The replacements for the characters that would be read as HTML."""
_WIDEST = 60
"""A longer cell than this sticks out of its column, so that it does not widen every row."""


def escape(text: str) -> str:
    """Return the Markdown that shows the text."""
    if isinstance(text, Code):
        most_backticks_in_a_row = max(map(len, re.findall("`+", text)), default=0)
        fence = "`" * (most_backticks_in_a_row + 1)
        return fence + text.replace("|", r"\|") + fence
    if isinstance(text, Best):
        return f"**{text}**"
    if isinstance(text, Number):
        return text
    return _MARKUP.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)


def table_lines(table: Table) -> list[str]:
    """Return the lines of a table with its columns aligned, and then its notes. The title is not among them."""
    table = with_commands(table)
    left = [index in table.left for index in range(len(table.header))]

    rows = [[escape(heading) for heading in table.header], ["---"] * len(left)]
    for row in table.rows:
        rows.append([escape(cell) for cell in row])

    header, dashes, *body = _padded(rows, left)
    rule = [_rule_cell(len(cell), is_left) for cell, is_left in zip(dashes, left, strict=True)]
    lines = ["| " + " | ".join(cells) + " |" for cells in (header, rule, *body)]

    for note in table.notes:
        lines += ["", escape(note)]
    return lines


def _padded(rows: list[list[str]], left: list[bool]) -> list[list[str]]:
    """Return the rows with each cell padded to the width of its column, but for those that are too long."""
    stand_in = "x" * _WIDEST
    shortened_rows = []
    for row in rows:
        shortened_rows.append([stand_in if len(cell) > _WIDEST else cell for cell in row])

    lines = aligned(shortened_rows, left, edges=("", "\t", ""))  # an escaped cell holds no tab

    padded_rows = []
    for row, line in zip(rows, lines, strict=True):
        pairs = zip(row, line.split("\t"), strict=True)
        padded_rows.append([cell if len(cell) > _WIDEST else padded for cell, padded in pairs])
    return padded_rows


def _rule_cell(width: int, is_left: bool) -> str:
    """Return the dashes below a heading, with a colon on the side to which the column is aligned."""
    dashes = "-" * (width - 1)
    return f":{dashes}" if is_left else f"{dashes}:"


def document(title: str, lead: list[str], sections: Iterable[Section], images: dict[str, list[str]]) -> str:
    """Return a whole Markdown document.

    `lead` holds the paragraphs below the title, and `images` the files that end a section, by its title.
    """
    blocks = [f"# {escape(title)}"]
    blocks += [escape(paragraph) for paragraph in lead]

    for section in sections:
        blocks.append(f"## {escape(section.title)}")
        if section.text:
            blocks.append(escape(section.text))
        for table in section.tables:
            if table.title:
                blocks.append(f"### {escape(table.title)}")
            blocks.append("\n".join(table_lines(table)))
        for path in images.get(section.title, []):
            blocks.append(f"![{path}]({path})")
    return "\n\n".join(blocks) + "\n"
