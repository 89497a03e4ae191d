"""A YAML file as plain data that remembers the line of each value."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from alm_bench.errors import InputError
from alm_bench.model.settings import Location, S, SettingError, fold, validate
from alm_bench.registry.text import decode
from alm_bench.registry.yaml_text import parse_yaml
from alm_bench.registry.yaml_values import ValueBuilder

_TAB_WIDTHS = (4, 2, 8)
"""The widths that a tab may have had in the user's editor, in the order in which they are tried."""


@dataclass
class Document:
    """The data of a problem file or a config, with the file and the lines that it came from."""

    data: Any
    file: str | Path | None = None
    lines: dict[Location, int] = field(default_factory=dict)
    """The line of each value, by the folded keys and the indices that lead to it."""
    notices: list[str] = field(default_factory=list)
    """The messages that `notify` has kept."""
    _location: Location = ()
    """The location of the innermost `at`."""

    def line(self, location: Location) -> int | None:
        """Return the line of the value at `location`, or of the nearest value that holds it."""
        reached: Location = ()
        for part in location:
            key = part if isinstance(part, int) else fold(part)
            deeper = (*reached, key)
            if deeper in self.lines:  # it may not be, since one item may stand where a list is expected
                reached = deeper
        return self.lines.get(reached)

    def error(self, cause: str, *location: str | int) -> InputError:
        """Return an error that names this file and the line of the value at `location`."""
        return InputError(cause, self.file, self.line(location))

    @contextmanager
    def at(self, *location: str | int) -> Iterator[None]:
        """Give this file and line to any `InputError` raised within that has no file of its own."""
        outer_location = self._location
        self._location = location
        try:
            yield
        except InputError as error:
            if error.file is not None:
                raise
            inner_keys = error.location if isinstance(error, SettingError) else ()
            raise self.error(error.cause, *location, *inner_keys) from None
        finally:
            self._location = outer_location

    def notify(self, text: str) -> None:
        """Keep a notice about the value that `at` is reading."""
        self.notices.append(str(self.error(text, *self._location)))

    def read_as(self, kind: type[S]) -> S:
        """Return the data as settings of this class, or raise an error that names the faulty line."""
        with self.at():
            return validate(kind, self.data)


def parse_document(content: bytes, file: str | Path) -> Document:
    """Parse the one YAML document in a file."""
    text = decode(content, file)
    if "\t" not in text:
        return _parse(text, file)

    # YAML forbids tabs as indentation, so find the width at which the editor showed them.
    for width in _TAB_WIDTHS:
        with suppress(InputError):
            return _parse(_without_tabs(text, width), file)
    return _parse(_without_tabs(text, _TAB_WIDTHS[0]), file)  # raises the error at the likeliest width


def _without_tabs(text: str, width: int) -> str:
    """Expand the tabs that indent a line to this width, and turn any other tab into a space."""
    text = re.sub(r"(?m)^[ \t-]*\t", lambda indentation: indentation[0].expandtabs(width), text)
    return text.replace("\t", " ")


def _parse(text: str, file: str | Path) -> Document:
    """Parse a text without tabs."""
    root = parse_yaml(text, file)
    builder = ValueBuilder(file)
    data = builder.build_root(root)
    return Document(data, file, builder.lines)
