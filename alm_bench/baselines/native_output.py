"""What a compiled solver prints: kept from the terminal, and read where it is the only account of the iterations."""

import ctypes
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from tempfile import TemporaryFile
from typing import IO

_STDOUT = 1
"""The file descriptor of a process's standard output."""


@contextmanager
def printing_to(file: IO[bytes] | None = None) -> Iterator[None]:
    """Send the process's standard output to the file, or nowhere, and drop CasADi's warnings.

    What Python prints, as a user's callback may, still goes where it went.
    """
    sys.stdout.flush()
    with open(os.dup(_STDOUT), "w", encoding="utf-8") as original, open(os.devnull, "wb") as nowhere:
        native_output = nowhere if file is None else file
        python_output = original if sys.stdout is sys.__stdout__ else sys.stdout
        os.dup2(native_output.fileno(), _STDOUT)
        try:
            with redirect_stdout(python_output), redirect_stderr(io.StringIO()):
                yield
        finally:
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)  # or what C still holds in its buffers would reach the terminal
            os.dup2(original.fileno(), _STDOUT)


class IterationLog:
    """Follows a solver that tells of its outer iterations only by printing a line after each.

    The regular expression `line_pattern` matches such a line, and its group is the number of inner iterations.
    """

    def __init__(self, line_pattern: str) -> None:
        self._line_pattern = re.compile(line_pattern.encode(), re.MULTILINE)
        self._bytes_read = 0
        self.inner_iterations: list[int] = []
        """The number of inner iterations in each outer one."""

    @contextmanager
    def capturing(self) -> Iterator[None]:
        """Catch what the solver prints within this context, and read all of it at the end."""
        with TemporaryFile(buffering=0) as file:
            self._file = file
            with printing_to(file):
                yield
            self.read_new_iterations()

    def read_new_iterations(self) -> int:
        """Bring `inner_iterations` up to date, and return how many outer iterations have ended since the last call."""
        size = os.fstat(self._file.fileno()).st_size
        if size <= self._bytes_read:
            return 0

        known = len(self.inner_iterations)
        self._file.seek(0)
        self.inner_iterations = [int(count) for count in self._line_pattern.findall(self._file.read())]
        self._bytes_read = size
        return len(self.inner_iterations) - known
