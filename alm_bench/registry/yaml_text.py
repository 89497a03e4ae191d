"""Parses YAML text into PyYAML's nodes. It accepts curly quotes, and formulas with indices inside { } and [ ]."""

import re
from pathlib import Path

import yaml

from alm_bench.errors import InputError, shorten

MAX_DEPTH = 30
"""The deepest that lists and mappings may be nested."""
MAX_VALUES = 500_000
"""The most values that a file may hold, counted with every alias expanded."""

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_CURLY_QUOTES = re.compile(
    r"""
    (?P<before> ^ | [\s\[{,] )
    (?: [“„] (?P<double> [^“”"\n]* ) [”“] | ‘ (?P<single> [^‘’'\n]* ) ’ )
    (?= \s* (?: $ | [\]},:\#] ) )
    """,
    re.MULTILINE | re.VERBOSE,
)
"""A whole key or value between the quotes of a word processor."""
_INDICES = re.compile(r"(?<=\w)(?:\[(?:[^\[\]\n'\"]|\[[^\[\]\n'\"]*\])*\])+")
"""The brackets after a name, as in Q[i, j] or x[next[i]]."""
_STAND_INS = "\ufdd0\ufdd1\ufdd2"
"""Noncharacters that carry the signs of Q[i, j] past the parser, which would refuse them within { } or [ ]."""
_HIDE_SIGNS = str.maketrans("[],", _STAND_INS)
_REVEAL_SIGNS = str.maketrans(_STAND_INS, "[],")


def parse_yaml(text: str, file: str | Path) -> yaml.Node:
    """Return the root of the one document in the text. The text of its scalars must be read with `scalar_text`."""
    text = _CURLY_QUOTES.sub(_straighten_quotes, text)
    guarded = _INDICES.sub(lambda indices: indices[0].translate(_HIDE_SIGNS), text)
    try:
        _check_size(guarded, file)
        roots = [node for node in yaml.compose_all(guarded, _Loader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except yaml.reader.ReaderError:
        raise InputError("a control character is not allowed here", file, _line_of_control_character(text)) from None

    if not roots:
        raise InputError("the file is empty", file, 1)
    if len(roots) > 1:
        raise InputError("a second document starts here; a file holds one", file, line_of(roots[1]))
    return roots[0]


def scalar_text(node: yaml.Node) -> str:
    """Return the text of a scalar as the user wrote it, without spaces around it."""
    return node.value.strip().translate(_REVEAL_SIGNS)


def line_of(node: yaml.Node) -> int:
    """Return the line on which a node begins, counted from 1."""
    return node.start_mark.line + 1


def _straighten_quotes(match: re.Match[str]) -> str:
    """Rewrite a match of `_CURLY_QUOTES` in YAML's single quotes, within which an apostrophe is doubled."""
    quoted = match["double"] or match["single"] or ""
    escaped = quoted.replace("'", "''")
    return f"{match['before']}'{escaped}'"


def _check_size(text: str, file: str | Path) -> None:
    """Refuse deep nesting and huge files before the composer, which recurses, sees them."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, _Loader)):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1

        line = event.start_mark.line + 1 if event.start_mark else None
        if depth > MAX_DEPTH:
            raise InputError(f"nested deeper than the limit of {MAX_DEPTH}", file, line)
        if count > 2 * MAX_VALUES:  # a value may take two events: its key and itself, or its start and its end
            raise InputError(f"more than the limit of {MAX_VALUES:,} values", file, line)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str | Path) -> InputError:
    """Turn PyYAML's error into one that quotes the faulty line."""
    problem = error.problem or ""
    context = error.context or ""

    # What is never closed is noticed late, so point at where it was opened.
    is_unclosed = any(word in context for word in ("flow", "quoted", "simple key"))
    mark = error.context_mark if is_unclosed else error.problem_mark
    lines = text.split("\n")
    index = min(mark.line, len(lines) - 1) if mark else 0

    cause = " ".join(part for part in (problem, context) if part)
    if "alias" in cause or "mapping values" in problem:
        cause += "; check the indentation, and put quotes around text that starts with * or contains ': '"
    return InputError(f"not valid YAML at {shorten(lines[index].strip())}: {cause}", file, index + 1)


def _line_of_control_character(text: str) -> int | None:
    """Return the line of the first character that YAML forbids."""
    character = yaml.reader.Reader.NON_PRINTABLE.search(text)
    if character is None:
        return None
    return text.count("\n", 0, character.start()) + 1
