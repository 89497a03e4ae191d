"""Reads the peak of this process's resident memory, which Linux records and lets a process reset."""

import ctypes
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache

MEGABYTE = 2**20
"""The bytes in the unit of `memory_mb`."""
_WORTH_TRIMMING = MEGABYTE
"""Less than this is not worth giving back to the system: to fetch it again would slow a solve of a millisecond."""
_RESET_PEAK = b"5"
"""What is written to /proc/self/clear_refs to reset the peak."""
_STATUS_LENGTH = 4096
"""The most bytes of /proc/self/status that are read."""


@cache
def _status_file() -> int:
    """Return a descriptor of /proc/self/status, which stays open."""
    return os.open("/proc/self/status", os.O_RDONLY)


def _bytes_of(entry: bytes) -> int:
    """Return an entry of /proc/self/status in bytes, or 0 where the system has none."""
    with suppress(OSError, AttributeError):  # Windows has no pread
        status = os.pread(_status_file(), _STATUS_LENGTH, 0)
        kilobytes = re.search(entry + rb":\s*(\d+)", status)
        if kilobytes:
            return 1024 * int(kilobytes[1])
    return 0


def peak_memory() -> int:
    """Return the most bytes that this process has held since its peak was last reset, or 0 if that is not known."""
    return _bytes_of(b"VmHWM")


def _peak_without_code() -> int:
    """Return the peak without the pages of libraries, which would be charged to whichever run uses them first."""
    return peak_memory() - _bytes_of(b"RssFile")


class PeakMemory:
    """Measures the memory that each of a worker's runs adds to the process."""

    def __init__(self) -> None:
        self._clear_refs: int | None = None
        self._malloc_trim: Callable[[int], int] | None = None
        with suppress(OSError, AttributeError):
            self._clear_refs = os.open("/proc/self/clear_refs", os.O_WRONLY)
            self._malloc_trim = ctypes.CDLL(None).malloc_trim

        self._peak_before_reset = 0
        self._held_after_trim = 0
        self._held_at_begin = 0
        """The bytes that the process held when `begin` reset the peak, or 0 if it could not."""

    def ever(self) -> int:
        """Return the most bytes that the process has ever held, whatever was reset."""
        return max(self._peak_before_reset, peak_memory())

    def begin(self) -> None:
        """Begin to measure a run, by resetting the peak."""
        self._peak_before_reset = self.ever()
        self._held_at_begin = 0
        if self._clear_refs is None:
            return

        # What earlier runs have freed goes back to the system first, or this run could use it unseen.
        if self._malloc_trim and _bytes_of(b"RssAnon") > self._held_after_trim + _WORTH_TRIMMING:
            self._malloc_trim(0)
            self._held_after_trim = _bytes_of(b"RssAnon")

        with suppress(OSError):
            os.write(self._clear_refs, _RESET_PEAK)
            self._held_at_begin = _peak_without_code()

    def added_mb(self) -> float | None:
        """Return by how much the peak since `begin` exceeds what the process held then, or None if not known."""
        if not self._held_at_begin:
            return None
        return max(_peak_without_code() - self._held_at_begin, 0) / MEGABYTE
