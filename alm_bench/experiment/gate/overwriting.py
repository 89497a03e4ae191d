"""Refuses a command that would write over the runs that it compares."""

import os
from pathlib import Path

from alm_bench.errors import InputError
from alm_bench.experiment.storage.store import MANIFEST, STORE

_JUNIT_BEGINNINGS = (b"<?xml", b"<testsuite")
"""A file of JUnit XML begins with one of these."""
_BEGINNING_LENGTH = 200
"""The bytes that are read to see how a file begins."""


def check_output(output: Path, baseline: Path) -> None:
    """Refuse a result folder that holds the baseline, also through links.

    A run that replaced its baseline would fail once, and then pass with the regression still there.
    """
    output = Path(os.path.realpath(output))
    files = [baseline / MANIFEST, baseline / STORE, baseline / "runs.csv"] if baseline.is_dir() else [baseline]
    for file in files:
        is_the_store = _is_same_file(file, output / STORE)  # the store is appended to, through any link
        is_in_output = any(_is_same_file(folder, output) for folder in _folders_holding(file))
        if is_the_store or is_in_output:
            cause = f"this baseline is in the result folder {output}, which the run writes to"
            raise InputError(f"{cause}; choose another --output, or copy the baseline out of it", baseline)


def check_junit(file: Path) -> None:
    """Refuse to write JUnit XML over a file that holds anything else, such as a baseline, a store or a config."""
    if not os.path.isfile(file):
        return
    try:
        with file.open("rb") as existing:
            beginning = existing.read(_BEGINNING_LENGTH).strip()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", file) from None
    if beginning and not beginning.startswith(_JUNIT_BEGINNINGS):
        raise InputError("this file exists and is not JUnit XML; choose another name for --junit", file)


def _folders_holding(path: Path) -> list[Path]:
    """Return every folder that holds the file, or a link on the way to it, at any depth."""
    if not os.path.exists(path):
        return []
    folder = Path(os.path.realpath(path.parent))
    folders = [folder, *folder.parents]
    if path.is_symlink():
        folders += _folders_holding(folder / path.readlink())
    return folders


def _is_same_file(first: Path, second: Path) -> bool:
    return os.path.exists(first) and os.path.exists(second) and first.samefile(second)
