"""Finds the files that a method's name or its parameters point to, relative to the config."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from alm_bench.errors import InputError, shorten, unknown
from alm_bench.model.settings import SettingError
from alm_bench.model.solver import Solver
from alm_bench.registry.user_code import UserCode

_DEFINITION = re.compile(r"(?P<file>.+\.py)(?:\s*:\s*(?P<name>\w*))?", re.IGNORECASE)
"""Matches ``file.py:name``, also without the name."""


@dataclass(frozen=True)
class Definition:
    """A class or function in the user's Python file. The code travels with it to a cluster."""

    code: UserCode
    name: str

    @property
    def digest(self) -> str:
        return self.code.digest

    def open(self) -> Any:
        """Run the file, and return the class or function."""
        module = self.code.run()
        defined = {name: thing for name, thing in vars(module).items() if callable(thing)}
        if self.name not in defined:
            raise InputError(f"in {self.code.path.name}: {unknown('class or function', self.name, defined)}")
        return defined[self.name]


@dataclass(frozen=True)
class PlainFile:
    """A file that is used as it is, such as a program. A cluster must have it at the same path."""

    path: Path
    digest: str

    def open(self) -> Path:
        """Return the path, which is all that a solver needs of the file."""
        return self.path


NamedFiles = dict[str, Definition | PlainFile]
"""The files that a method's parameters name, by parameter."""


def find_definition(reference: str, folder: Path) -> Definition | None:
    """Return what ``file.py:name`` stands for, or None if the reference has another form. The name may be empty."""
    match = _DEFINITION.fullmatch(reference.strip())
    if not match:
        return None
    code = UserCode.gather(_existing_path(match["file"], folder), data_counts=False)
    return Definition(code, match["name"] or "")


def find_files(solver: Solver, folder: Path) -> NamedFiles:
    """Return the files that the solver's parameters name."""
    references = dict(solver._named_files())
    for parameter, reference in solver._possible_files().items():
        if os.path.isfile(_path(reference, folder)):
            references[parameter] = reference

    files: NamedFiles = {}
    for parameter, reference in references.items():
        try:
            files[parameter] = _find_file(reference, folder)
        except (InputError, OSError) as error:
            raise SettingError(f"{parameter}: {error}", (parameter,)) from None
    return files


def _find_file(reference: str, folder: Path) -> Definition | PlainFile:
    """Return the definition or the file that a parameter's value names. A Python file without a name is plain."""
    if not reference.lower().endswith(".py"):
        definition = find_definition(reference, folder)
        if definition:
            definition.open()  # refuses a name that the file does not define
            return definition

    path = _existing_path(reference, folder)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return PlainFile(path.absolute(), digest)


def _path(text: str, folder: Path) -> Path:
    """Return the path that the user wrote, with either kind of slash, as seen from `folder`."""
    return folder / os.path.expanduser(text.replace("\\", "/"))


def _existing_path(text: str, folder: Path) -> Path:
    """Return the path that the user wrote, and refuse it if there is no such file."""
    path = _path(text, folder)
    if not path.is_file():
        raise InputError(f"no file {shorten(path, 200)}")
    return path
