"""Splits the text of a MATLAB file into statements, and a matrix into rows."""

import re
from collections.abc import Iterator
from pathlib import Path

from alm_bench.errors import InputError

_BLOCK_COMMENT_MARK = re.compile(r"(?m)^[ \t]*[%#]([{}])[ \t]*$")
"""A line that opens or closes a block comment. The group is its brace."""
_STRING_OR_COMMENT = re.compile(
    r"""
      (?P<string> (?<![\w)\]}.']) '(?:[^'\n]|'')*' | "[^"\n]*" )  # after a value, ' transposes
    | (?P<continuation> \.\.\. ) .* \n?
    | [%\#] .*
    """,
    re.VERBOSE,
)
"""A string, a `...` with the rest of its line, or a comment."""
_DASHES_TO_MINUS = str.maketrans("−–", "--")
_CONTINUED = "\r"
"""What stands for `...` and the end of its line. It is white space, and can still be counted as a line."""
_BRACKET = re.compile(r"[][(){}]")
_BRACKET_OR_END = re.compile(r"[][(){};,\n]|=\s*")
"""A bracket or the end of a statement. It also takes the space after `=`, since a line break there ends nothing."""


def statements(text: str, file: str | Path) -> Iterator[tuple[str, int]]:
    """Yield each statement without its comments, and the line on which it begins."""
    code = _without_block_comments(text)
    code = _STRING_OR_COMMENT.sub(_simplify, code)
    code = code.translate(_DASHES_TO_MINUS) + "\n"

    begin = 0
    line = 1
    for end in _ends_of_statements(code):
        written = code[begin:end]
        statement = written.strip()
        if statement:
            space_before = written[: written.index(statement[0])]
            yield statement, line + _lines_in(space_before)
        line += _lines_in(code[begin : end + 1])
        begin = end + 1

    if code[begin:].strip():
        raise InputError("this statement never ends; is a closing bracket missing?", file, line)


def rows(statement: str, line: int) -> Iterator[tuple[list[str], int]]:
    """Yield the cells and the line of each row of the matrix that ends a statement, which begins on `line`."""
    head, _, body = statement.removesuffix("]").partition("[")
    line += _lines_in(head)
    for text in body.split("\n"):
        line += text.count(_CONTINUED)
        for row in text.replace(",", " ").split(";"):
            cells = row.split()
            if cells:
                yield cells, line
        line += 1


def _ends_of_statements(code: str) -> Iterator[int]:
    """Yield the position of each semicolon, comma or line break that lies outside all brackets."""
    position = 0
    depth = 0
    while True:
        pattern = _BRACKET if depth else _BRACKET_OR_END
        match = pattern.search(code, position)
        if match is None:
            return

        position = match.end()
        sign = match[0]
        if sign in ("[", "(", "{"):
            depth += 1
        elif depth:
            depth -= 1
        elif sign in (";", ",", "\n"):
            yield match.start()


def _without_block_comments(text: str) -> str:
    """Blank the lines of block comments. They may be nested, and one that is not closed runs to the end."""
    first_part, *rest = _BLOCK_COMMENT_MARK.split(text)
    braces = rest[0::2]
    parts_after = rest[1::2]

    kept = [first_part]
    depth = 0
    for brace, part in zip(braces, parts_after, strict=True):
        if brace == "{":
            depth += 1
        elif depth:
            depth -= 1
        kept.append("\n" * part.count("\n") if depth else part)
    return "".join(kept)


def _simplify(match: re.Match[str]) -> str:
    """Return what stands for a match of `_STRING_OR_COMMENT` in the code.

    A string keeps its letters and digits, so that no bracket or semicolon in it is taken for code.
    """
    if match["string"]:
        content = match["string"][1:-1]
        return "'" + re.sub(r"[^\w.-]", "_", content) + "'"
    if match["continuation"]:
        return _CONTINUED
    return ""


def _lines_in(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)
