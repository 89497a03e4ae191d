"""Makes the temporary folders of workers, and removes those that a killed command left behind."""

import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock

_PREFIX = "alm-"
"""Begins the name of each of these folders."""


def _lock(folder: Path) -> BaseFileLock:
    """Return the lock that marks a folder as in use. The system releases it when its holder dies, in whatever way."""
    return FileLock(folder / "lock", timeout=0, thread_local=False)


def _marker(folder: Path) -> Path:
    """Return the file that proves that we made a folder. It names the machine, since another may not see our locks."""
    return folder / f"made-by-alm-bench-on-{socket.gethostname()}"


@contextmanager
def scratch_folder() -> Iterator[str]:
    """Make an empty folder, and remove it afterwards."""
    with tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        scratch = folder / "tmp"
        scratch.mkdir()

        lock = _lock(folder)
        with suppress(OSError, NotImplementedError):  # where files cannot be locked, the folder stays unmarked
            lock.acquire()
            _marker(folder).touch()
        try:
            yield str(scratch)
        finally:
            lock.release()


def remove_abandoned_folders() -> None:
    """Remove the scratch folders of this user whose lock nobody holds."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError, NotImplementedError):  # a lock that is held raises a TimeoutError
            if _is_ours(folder):
                lock = _lock(folder)
                lock.acquire()
                lock.release()  # Windows does not remove a file that is open
                shutil.rmtree(folder, ignore_errors=True)


def _is_ours(folder: Path) -> bool:
    """Return whether a folder belongs to this user, is no link, and carries our marker."""
    belongs_to_user = os.name != "posix" or folder.lstat().st_uid == os.getuid()
    return belongs_to_user and not folder.is_symlink() and _marker(folder).is_file()
