"""Tables to \\input, and report.tex. They need booktabs and graphicx."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from alm_bench.report.latex_text import CYRILLIC_FONT, USE_CYRILLIC, escape, printed_length
from alm_bench.report.table import Section, Table, slug
from alm_bench.report.writers.layout import Cell, Part, fitted


class _Space(NamedTuple):
    """The room for one float, in characters and lines of 8 points."""

    width: int
    """The width that text is wrapped to. It fills the line after slight shrinking."""
    widest: int
    """The width past which a table is cut into parts."""
    lines: int


_REPORT_PAGE = _Space(width=96, widest=124, lines=68)
"""A page of report.tex."""
_PAPER_PAGE = _Space(width=96, widest=124, lines=50)
"""A page of a standard article."""
_PAPER_COLUMN = _Space(width=60, widest=68, lines=50)
"""One column of an article that has two, which is about 230 points wide."""

_NOTE_MARGIN = 11
"""A line of a note is reckoned to hold this many characters fewer than a line of the table."""
_FEWEST_LINES = 10
"""The rows of a float get at least this many lines, however long its notes are."""
_FLOATS_IN_A_ROW = 10
"""A page is cleared after this many floats, because LaTeX holds back only so many."""

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=20mm]{geometry}
\usepackage{booktabs,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\raggedbottom
\makeatletter % tables stay where they are
\renewenvironment{table}[1][]{\par\minipage{\linewidth}\def\@captype{table}}{\endminipage\par\bigskip}
\makeatother
\begin{document}
\sloppy"""
"""The beginning of report.tex."""


def files(
    study: str, lead: list[str], sections: Iterable[Section], images: dict[str, list[str]], for_a_column: bool
) -> dict[str, str]:
    """Return report.tex, and each table as a file of its own, by their paths.

    `lead` holds the paragraphs below the title, and `images` the files that end a section, by its title. With
    `for_a_column`, the tables' own files and the images are for one column of a two-column paper.
    """
    texts = {}
    body = [rf"{{\LARGE\raggedright {escape(study)}\par}}"]
    body += [escape(paragraph) + "\n" for paragraph in lead]

    for section in sections:
        body += ["", rf"\section*{{{escape(section.title)}}}", escape(section.text), ""]
        for table in section.tables:
            parts = _parts(table, _REPORT_PAGE)
            body += _floats(table, parts, study, _REPORT_PAGE)
            if for_a_column:
                floats = _floats(table, _parts(table, _PAPER_COLUMN), study, _PAPER_COLUMN)
            else:
                floats = _floats(table, parts, study, _PAPER_PAGE)  # both pages are equally wide
            texts[f"tables/{table.name}.tex"] = _table_file(floats)

        two_abreast = for_a_column or section.title == "Paths"
        body += [_image(path, two_abreast) for path in images.get(section.title, [])]

    text = "\n".join(body)
    texts["report.tex"] = "\n".join([_PREAMBLE, *_font_declarations(text), text, r"\end{document}", ""])
    return texts


def _image(path: str, two_abreast: bool) -> str:
    """Return the LaTeX that shows an image if its file exists, so that report.tex also compiles on its own."""
    share_of_line = 0.48 if two_abreast else 0.85
    graphic = rf"\includegraphics[width={share_of_line}\textwidth]{{{path}}}"
    return rf"\IfFileExists{{{path}}}{{{graphic}}}{{}}\hfil\penalty0"


def _table_file(floats: list[str]) -> str:
    """Return the text of the file that holds the floats of one table."""
    text = ""
    for number, latex in enumerate(floats, 1):
        text += latex + "\n"
        if number % _FLOATS_IN_A_ROW == 0:
            text += "\\clearpage\n"
    return "\n".join([r"% Needs \usepackage{booktabs,graphicx}", *_font_declarations(text), text])


def _font_declarations(latex: str) -> list[str]:
    """Return the lines that must come before this LaTeX."""
    return [CYRILLIC_FONT] if USE_CYRILLIC in latex else []


def _parts(table: Table, space: _Space) -> list[Part]:
    return fitted(table, space.width, space.widest, printed_length)


def _floats(table: Table, parts: list[Part], study: str, space: _Space) -> list[str]:
    """Return the table as one float, or as several under one number if it is long or wide."""
    title = escape(table.title)
    label = f"tab:{slug(study) or 'study'}-{table.name}"
    first_caption = rf"\caption{{{title}}}\label{{{label}}}"
    later_caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{title} (continued)}}"

    floats: list[str] = []
    for part in parts:
        for page in _pages(part, table.notes, space):
            caption = later_caption if floats else first_caption
            floats.append(_float(page, caption, table.notes))
    return floats


def _pages(part: Part, notes: list[str], space: _Space) -> Iterator[Part]:
    """Cut the rows into pieces of about equal height, each of which fits a page with the header and the notes."""
    note_lines = sum(len(note) // (space.width - _NOTE_MARGIN) + 1 for note in notes)
    room = max(space.lines - _height(part.header) - note_lines, _FEWEST_LINES)

    remaining_lines = sum(_height(row) for row in part.rows)  # on this page and the later ones
    page_rows: list[list[Cell]] = []
    page_lines = 0
    for row in part.rows:
        if page_rows:
            remaining_pages = math.ceil(remaining_lines / room)
            has_its_share = page_lines >= remaining_lines / remaining_pages
            would_overflow = page_lines + _height(row) > room
            if has_its_share or would_overflow:
                yield part._replace(rows=page_rows)
                remaining_lines -= page_lines
                page_rows = []
                page_lines = 0
        page_rows.append(row)
        page_lines += _height(row)
    yield part._replace(rows=page_rows)


def _height(row: list[Cell]) -> int:
    return max(map(len, row))


def _float(part: Part, caption: str, notes: list[str]) -> str:
    """Return one float, whose table shrinks if the line is too short for it."""
    alignments = ["l" if is_left else "r" for is_left in part.left]
    lines = [
        r"\begin{table}[htbp]",
        caption,
        r"\smallskip\centering\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{3.5pt}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        r"\begin{tabular}{" + "".join(alignments) + "}",
        r"\toprule",
        _row(part.header, alignments, anchor="b"),
        r"\midrule",
    ]
    lines += [_row(row, alignments, anchor="t") for row in part.rows]
    lines += [r"\bottomrule", r"\end{tabular}}\par"]

    if notes:
        lines.append(r"\smallskip\raggedright")
        lines += [escape(note) + r"\par" for note in notes]
    lines.append(r"\end{table}")
    return "\n".join(lines)


def _row(cells: list[Cell], alignments: list[str], anchor: str) -> str:
    """Return one row of a tabular. Its cells line up at their top if `anchor` is "t", and at their bottom if "b"."""
    text = " & ".join(_cell(cell, alignment, anchor) for cell, alignment in zip(cells, alignments, strict=True))
    if text.startswith(("[", "*", "(")):
        text = "{}" + text  # or the rule before the row would take it as an argument
    return text + r" \\"


def _cell(lines: Cell, alignment: str, anchor: str) -> str:
    """Return one cell of a tabular. A cell of several lines is a tabular itself."""
    if len(lines) == 1:
        return escape(lines[0])
    stacked = r"\\{}".join(map(escape, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"
