"""Any text as LaTeX that pdfLaTeX sets with its standard fonts, and no package."""

import re

from alm_bench.report.latex_characters import CYRILLIC_SLOTS, latex_of
from alm_bench.report.table import Best, Number, Rich, one_line

CYRILLIC_FONT = r"\DeclareFontFamily{U}{wncy}{}\DeclareFontShape{U}{wncy}{m}{n}{<->wncyr10}{}"
"""The declaration of the AMS's Cyrillic font, which every TeX installation has. It must precede `USE_CYRILLIC`."""
USE_CYRILLIC = r"\usefont{U}{wncy}{m}{n}"
"""The command that switches to the Cyrillic font."""

_CYRILLIC_WORD = re.compile(f"([{''.join(CYRILLIC_SLOTS)}]+)")
"""Matches a Cyrillic word. It captures the word, so that `split` keeps it."""


def escape(text: str) -> str:
    """Return the LaTeX that prints the text."""
    if isinstance(text, Rich):
        return text.latex

    # LaTeX would join two hyphens into a dash. NUL, which `one_line` never leaves, marks where {} is to part them.
    marked = one_line(text).replace("--", "-\0-")
    latex = ""
    for index, piece in enumerate(_CYRILLIC_WORD.split(marked)):
        is_cyrillic = index % 2 == 1
        if is_cyrillic:
            latex += _cyrillic_word(piece)
        else:
            latex += "".join(map(latex_of, piece))
    latex = latex.replace("\0", "{}")

    if isinstance(text, Number):
        latex = _typeset_numbers(latex)
    if isinstance(text, Best):
        latex = rf"\textbf{{{latex}}}"
    return latex


def _cyrillic_word(word: str) -> str:
    """Return the LaTeX for a Cyrillic word, with specials that give the PDF its true text for searching and copying."""
    letters = "".join(rf"\symbol{{{CYRILLIC_SLOTS[letter]}}}" for letter in word)
    true_text = word.encode("utf-16-be").hex()
    begin_span = rf"\special{{\detokenize{{pdf:page:/Span<</ActualText<FEFF{true_text}>>>BDC}}}}"
    end_span = r"\special{\detokenize{pdf:page:EMC}}"
    return rf"\mbox{{{begin_span}{USE_CYRILLIC}{letters}{end_span}}}"


def _typeset_numbers(latex: str) -> str:
    """Give the numbers true minus signs, and powers of ten in place of exponents such as e-05."""
    latex = re.sub(r"(?<![e-])-(?=\d)", "$-$", latex)
    latex = re.sub(r"e\+00\b", "", latex)
    return re.sub(r"e([+-]\d+)", lambda exponent: rf"${{\cdot}}10^{{{int(exponent[1])}}}$", latex)


def printed_length(text: str) -> int:
    """Return about how many characters wide LaTeX sets the text."""
    if not isinstance(text, Rich):
        return len(text)

    one_letter_per_command = re.sub(r"\\[a-zA-Z]+", "x", text.latex)
    return len(re.sub(r"[${}^_]", "", one_letter_per_command))


def joined(*parts: str) -> str:
    """Return the parts as one text, which keeps the LaTeX of any part that has its own."""
    text = "".join(parts)
    if any(isinstance(part, Rich) for part in parts):
        return Rich(text, "".join(map(escape, parts)))
    return text


def fault_in(latex: str) -> str | None:
    """Return why the user's LaTeX would break a table, or None unless it plainly would."""
    without_escapes = re.sub(r"\\[^\\]", "", latex)
    has_unmatched_dollar = without_escapes.count("$") % 2 == 1
    if has_unmatched_dollar or not _braces_match(without_escapes):
        return "has an unmatched brace or $"

    reserved = re.search(r"[%&#\\]", without_escapes)
    if reserved:
        return f"has a bare {reserved[0]}, which a table cannot hold"

    if re.search(r"[\x00-\x1f]", latex):
        return "has a control character; put LaTeX in single quotes, since \\a and \\t mean something in double ones"
    return None


def _braces_match(latex: str) -> bool:
    """Return whether every brace is opened before it is closed, and closed in the end."""
    depth = 0
    for character in latex:
        if character == "{":
            depth += 1
        elif character == "}":
            depth -= 1
        if depth < 0:
            return False
    return depth == 0
