"""Describes the user's files that a run read, in a form that tells later whether they have changed."""

import hashlib
import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from alm_bench.experiment.planning.plan import Job
from alm_bench.model.run import Run
from alm_bench.registry.user_code import UserCode

_DIGEST_LENGTH = 24
"""The hexadecimal digits that are stored of a file's digest."""


class Stamp(NamedTuple):
    """The times and the size of a file, which differ after any write to it."""

    mtime_ns: int
    ctime_ns: int
    size: int


def stamp_of(path: str) -> Stamp | None:
    """Return the stamp of a file, or None if there is no such file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return Stamp(status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def digest_of(path: str) -> str | None:
    """Return a digest of a file's content, or of the names of the files in a folder, or None if neither can be read."""
    try:
        if os.path.isdir(path):
            return _folder_digest(path)
        if os.path.isfile(path):
            return _content_digest(path, stamp_of(path))
    except OSError:
        pass
    return None


def _folder_digest(path: str) -> str:
    """Return a digest of the names of the files in a folder, without the hidden ones."""
    names = sorted(entry.name for entry in os.scandir(path) if entry.is_file() and not entry.name.startswith("."))
    return hashlib.sha256(repr(names).encode()).hexdigest()[:_DIGEST_LENGTH]


@lru_cache(4096)
def _content_digest(path: str, stamp: Stamp | None) -> str:
    """Return a digest of a file's content. `stamp` is there for the cache, so that a changed file is read again."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGEST_LENGTH]


def anchors(job: Job, folder_of: Callable[[UserCode], Path]) -> dict[str, Path]:
    """Return the folders of the job's Python files, by name.

    The paths of a run's inputs are stored relative to these, so that a study can be moved or copied.
    """
    folders = {}
    problem_code = getattr(job.problem, "code", None)
    if problem_code:
        folders["problem"] = folder_of(problem_code)
    for i, code in enumerate(job.method.user_code()):
        folders[f"method {i}"] = folder_of(code)
    return folders


def changed_inputs(run: Run, job: Job) -> list[str]:
    """Return the paths of the files that the stored run read, and that have changed since."""
    if not run.inputs:
        return []

    folders: dict[Any, Path] = anchors(job, lambda code: code.path.parent)
    changed = []
    for anchor, relative_path, digest in run.inputs:
        path = os.path.join(folders.get(anchor, ""), relative_path or "")
        if digest_of(path) != digest:
            changed.append(path)
    return changed
