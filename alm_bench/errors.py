"""The exception for bad input, and the wording that its messages share."""

import difflib
import importlib.util
import re
from collections.abc import Iterable
from pathlib import Path

_MAX_CHOICES = 20
"""A message lists the valid names if there are at most this many."""
_LONGEST_NAME = 100
"""Only this many characters of an unknown name are compared with the valid ones, which bounds the time taken."""
_LONGEST_EXCEPTION = 400
"""The text of an exception is cut to this many characters."""


class InputError(ValueError):
    """Something that the user wrote is wrong. The text names the file, the line and the cause.

    Parameters
    ----------
    cause : str
        What is wrong.
    file : str or Path, optional
        The file in which it is.
    line : int, optional
        The line of that file, counted from 1.

    Attributes
    ----------
    cause, file, line
        As given.

    Examples
    --------
    >>> import alm_bench
    >>> try:
    ...     alm_bench.solve("hs071", "phr", gama=2)
    ... except alm_bench.InputError as error:
    ...     print(error)
    unknown parameter 'gama'; did you mean 'gamma'?
    """

    def __init__(self, cause: str, file: str | Path | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


class UnknownProblem(InputError):
    """No problem has the given name. A command that takes other kinds of name too can then offer those."""


class UnmatchedPattern(InputError):
    """A pattern, such as ``hs1*``, matches no problem."""


def shorten(text: object, length: int = 60) -> str:
    """Quote the user's text for a message, cut to a readable length."""
    shown = str(text)
    if len(shown) > length:
        shown = shown[: length - 1] + "…"
    return repr(shown)


def joined(*messages: str) -> str:
    """Join messages by semicolons. A part that two of them share is given once."""
    parts: list[str] = []
    for message in messages:
        parts += message.split("; ")
    return "; ".join(part for part in dict.fromkeys(parts) if part)


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest valid name."""
    cause = f"unknown {kind} {shorten(name)}"
    spellings = {option.casefold(): option for option in valid}
    if not spellings:
        return f"{cause}; there are none to choose from"

    wanted = str(name).casefold()[:_LONGEST_NAME]
    close = difflib.get_close_matches(wanted, spellings, n=1)
    if close:
        return f"{cause}; did you mean {spellings[close[0]]!r}?"
    if len(spellings) <= _MAX_CHOICES:
        return f"{cause}; choose from {', '.join(spellings.values())}"
    nearest = difflib.get_close_matches(wanted, spellings, n=1, cutoff=0)
    return f"{cause}; the nearest name is {spellings[nearest[0]]!r}"


def require_extra(extra: str, module: str, needed_by: str, package: str | None = None) -> None:
    """Refuse, with the command that mends it, if an optional dependency is not installed."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f'{needed_by} needs the extra "{extra}": run pip install ".[{extra}]" in the alm-bench '
            f"source folder, or pip install {package or module}"
        )


def describe_exception(error: BaseException) -> str:
    """Write an exception as one line of bounded length."""
    kind = type(error).__name__
    text = " ".join(str(error).split())[:_LONGEST_EXCEPTION]
    return f"{kind}: {text}" if text else kind


def casadi_cause(error: Exception) -> str:
    """Return the last line of a CasADi error, without its place in CasADi's source."""
    last_line = str(error).strip().split("\n")[-1]
    return re.sub(r"^.*\.[ch]pp:\d+: ", "", last_line)
