"""Finds out which of the user's files a run opens, through Python's audit events."""

import os
import site
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import alm_bench
from alm_bench.experiment.inputs import Stamp, digest_of, stamp_of
from alm_bench.registry.cutest.cache import cache_folder

_OPENING_EVENTS = frozenset({"open", "os.listdir", "os.scandir", "sqlite3.connect", "ctypes.dlopen"})
"""The audit events whose first argument is a file or folder that is opened."""
_IMPORT_MACHINERY = ("importlib", "_frozen_importlib", "pkgutil")
"""The modules that list the folders of sys.path in search of other modules, which makes no folder an input."""
_WRITE_FLAGS = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
"""The flags with which a file is opened to be written, and not for what it holds."""


@cache
def _system_folders() -> tuple[str, ...]:
    """Return the folders of Python, of its packages and of the system, each with a separator at its end."""
    folders: list[Any] = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += site.getsitepackages()
    folders.append(site.getusersitepackages())
    folders += [entry for entry in sys.path if entry.endswith(".zip")]
    folders += [Path(alm_bench.__file__).parent, cache_folder()]
    folders += ["/proc", "/sys", "/dev/null", "/dev/urandom"]
    return tuple(os.path.join(os.path.abspath(str(folder)), "") for folder in folders)


def is_the_users(path: str) -> bool:
    """Return whether an absolute path lies outside Python, its packages and the system."""
    is_in_system = (path + os.sep).startswith(_system_folders())
    return not is_in_system and "__pycache__" not in path


class Opening(NamedTuple):
    """One opening of a file or folder of the user's."""

    path: str
    writes: bool
    stamp: Stamp | None
    """The stamp of the file just before it was opened, or None if there was no such file."""
    from_working_directory: bool
    """Whether the file was found by a path relative to the command's working directory."""


class FileRecorder:
    """Reports each file of the user's that this process opens. It does so at once, since the run may crash.

    It is meant for a worker's process, because an audit hook cannot be removed.
    """

    def __init__(self, report: Callable[[Opening], None]) -> None:
        self.muted = False
        """While this is true, what the process opens is not reported."""
        self._report = report
        self._reported: set[tuple[str, bool]] = set()
        self._working_directory = os.getcwd()
        self._pid = os.getpid()
        _system_folders()  # cached before the hook needs them, and before the user's code can change sys.path
        sys.addaudithook(self._on_event)

    def forget(self) -> None:
        """Forget what has been reported, so that each file is reported again for the next run."""
        self._reported = set()

    def note(self, file: str, writes: bool = False) -> None:
        """Report that a file is opened, unless it is not the user's or has been reported."""
        path = os.path.abspath(file)
        if (path, writes) in self._reported or not is_the_users(path):
            return
        self._reported.add((path, writes))
        from_working_directory = not os.path.isabs(file) and os.getcwd() == self._working_directory
        self._report(Opening(path, writes, stamp_of(path), from_working_directory))

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note the file of an audit event that opens one. Python calls this for every event, so it returns early."""
        if event not in _OPENING_EVENTS or self.muted:
            return
        target = arguments[0]
        is_descriptor = isinstance(target, int)
        is_forked_child = os.getpid() != self._pid
        if is_descriptor or is_forked_child:
            return

        with suppress(OSError, TypeError, ValueError):  # the call itself will say what is wrong with its path
            if event == "open":
                flags = arguments[2]
                self.note(os.fsdecode(target or "."), writes=bool(flags & _WRITE_FLAGS))
                return

            calling_module = sys._getframe(1).f_globals.get("__name__", "")
            is_search_for_module = calling_module.startswith(_IMPORT_MACHINERY)
            is_the_program_itself = event == "ctypes.dlopen" and not target
            if not is_search_for_module and not is_the_program_itself:
                self.note(os.fsdecode(target or "."))


def inputs_among(openings: list[Opening], anchors: dict[str, Path]) -> list[list[str | None]]:
    """Return the files that a run read and that are not of its own making, as `Run.inputs` holds them."""
    written = {opening.path for opening in openings if opening.writes}
    first_openings: dict[str, Opening] = {}
    for opening in openings:
        first_openings.setdefault(opening.path, opening)

    inputs: list[list[str | None]] = []
    for path in sorted(first_openings):
        opening = first_openings[path]
        stamp_now = stamp_of(path)
        is_cache = opening.stamp is None and path in written  # looked for, not found, and then written
        is_scratch = opening.stamp is not None and stamp_now is None  # read, and then removed
        if opening.writes or is_cache or is_scratch:
            continue

        is_unchanged = stamp_now == opening.stamp
        digest = digest_of(path) if is_unchanged or os.path.isdir(path) else "changed during the run"
        folders = {"": Path.cwd()} if opening.from_working_directory else anchors
        anchor, relative_path = _from_nearest_anchor(path, folders)
        inputs.append([anchor, relative_path, digest])
    return inputs


def _from_nearest_anchor(path: str, anchors: dict[str, Path]) -> tuple[str, str]:
    """Return the anchor with the fewest steps up on the way to a file, and the path from there.

    If no anchor leads to the file, return no name and the path as it is.
    """
    relative_paths = {}
    for name, folder in anchors.items():
        with suppress(ValueError):  # on another drive
            relative_paths[name] = os.path.relpath(path, folder)
    if not relative_paths:
        return "", path
    nearest = min(relative_paths, key=lambda name: relative_paths[name].count(".." + os.sep))
    return nearest, relative_paths[nearest]
