"""report.tex, for pdfLaTeX with booktabs and longtable."""

import math
import re
import unicodedata
from collections.abc import Iterable

from alm_bench.report.table import Best, Number, Section, Table, one_line

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=15mm,footskip=8mm]{geometry}
\usepackage{array,booktabs,graphicx,longtable}
\usepackage[singlelinecheck=false]{caption}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\tabcolsep}{4pt}
\setlength{\LTcapwidth}{\textwidth}
\setlength{\LTpost}{0pt}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1}}
\newcolumntype{R}[1]{>{\raggedleft\arraybackslash}p{#1}}
\begin{document}"""
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_SYMBOLS = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: rf"\texttt{{\symbol{{{ord(character)}}}}}" for character in '\\~^"`'}
    | {character: f"${character}$" for character in "<>|"}
    | {character: "{" + character + "}" for character in "[]*"}  # not an argument of the \\ before it
    | {chr(0x3B1 + i): "$o$" if name == "o" else f"$\\{name}$" for i, name in enumerate(_GREEK.split())}
    | {"†": r"\dag{}", "‡": r"\ddag{}", "–": "--", "—": "---", "…": r"\dots{}", "·": r"$\cdot$", "×": r"$\times$"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "∞": r"$\infty$", "ß": r"\ss{}", "ø": r"\o{}", "Δ": r"$\Delta$"}
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_FIGURE_SIZE = r"width=0.49\textwidth,height=0.44\textheight,keepaspectratio"
_MOST_COLUMNS = 10
_CHARACTERS_PER_LINE = 165


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and base.isalnum() and all(mark in _ACCENTS for mark in marks):
        return "".join(f"\\{_ACCENTS[mark]}{{" for mark in marks) + base + "}" * len(marks)
    return f"{{[}}U+{ord(character):04X}{{]}}"  # the standard fonts lack it


def escape(text: str) -> str:
    plain = "".join(map(_character, one_line(text).replace("--", "-\0-"))).replace("\0", "{}")
    if isinstance(text, Number):
        plain = re.sub(r"(?<![e-])-(?=\d)", "$-$", plain)
        plain = re.sub(r"e([+-]\d+)", lambda power: rf"${{\cdot}}10^{{{int(power[1])}}}$", plain)
    return rf"\textbf{{{plain}}}" if isinstance(text, Best) else plain


def _widths(table: Table) -> list[int]:
    """In characters, with the space between columns."""
    return [max(map(len, column)) + 2 for column in zip(table.header, *table.rows, strict=True)]


def _in_parts(table: Table) -> list[Table]:
    """A table of too many columns as several, each with the first column."""
    count = len(table.header)
    if count <= _MOST_COLUMNS or sum(_widths(table)) <= _CHARACTERS_PER_LINE:
        return [table]
    each = math.ceil((count - 1) / math.ceil((count - 1) / (_MOST_COLUMNS - 1)))
    groups = [[0, *range(i, min(i + each, count))] for i in range(1, count, each)]
    return [
        Table(
            f"{table.title} ({part} of {len(groups)})",
            [table.header[i] for i in group],
            [[row[i] for i in group] for row in table.rows],
            notes=table.notes if part == len(groups) else [],
        )
        for part, group in enumerate(groups, 1)
    ]


def _columns(table: Table) -> str:
    """The widest columns wrap if the table would not fit the page."""
    widths = _widths(table)
    widest = max(widths)
    while sum(min(width, widest) for width in widths) > _CHARACTERS_PER_LINE:
        widest -= 1
    letters = ["l" if i in table.left else "r" for i in range(len(widths))]
    share = f"{{{(widest - 2) / _CHARACTERS_PER_LINE:.3f}\\textwidth}}"
    return "".join(
        letter.upper() + share if width > widest else letter for letter, width in zip(letters, widths, strict=True)
    )


def _table_lines(table: Table) -> list[str]:
    head = [r"\toprule", " & ".join(map(escape, table.header)) + r" \\", r"\midrule"]
    return [
        r"\par\penalty0\ifdim\dimexpr\pagegoal-\pagetotal\relax<9\baselineskip\newpage\fi",  # room to begin
        rf"{{\small\begin{{longtable}}[l]{{{_columns(table)}}}",
        rf"\caption{{{escape(table.title)}}} \\",
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *(" & ".join(map(escape, row)) + r" \\" for row in table.rows),
        r"\end{longtable}",
        *(escape(note) + r"\par" for note in table.notes),
        "}",
    ]


def document(title: str, lead: str, sections: Iterable[Section], images: dict[str, list[str]]) -> str:
    """`images` lists the files to show at the end of a section, by its title."""
    lines = [_PREAMBLE, rf"{{\LARGE {escape(title)}\par}}", escape(lead)]
    for number, section in enumerate(sections):
        if number and (section.tables or section.title in images):
            lines.append(r"\clearpage")
        lines += ["", rf"\section*{{{escape(section.title)}}}", escape(section.text), ""]
        lines += [line for table in section.tables for part in _in_parts(table) for line in _table_lines(part)]
        for file in images.get(section.title, []):  # so that the file compiles on its own too
            lines.append(rf"\IfFileExists{{{file}}}{{\includegraphics[{_FIGURE_SIZE}]{{{file}}}}}{{}}\hfill")
    return "\n".join([*lines, r"\end{document}", ""])
