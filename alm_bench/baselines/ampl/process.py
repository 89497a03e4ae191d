"""Runs a solver's executable under a time limit, and describes how it failed."""

import signal
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

import psutil

_QUOTED_BYTES = 200
"""A message about a solver's failure quotes this much of the start, and of the end, of what it printed."""


def call(arguments: list[str], *, environment: dict[str, str], output: Path, errors: Path, seconds: float) -> int:
    """Run a program in the folder of the file `output`, and return its exit status.

    What it prints goes to the files `output` and `errors`. It is killed after `seconds`.
    """
    with output.open("wb") as stdout, errors.open("wb") as stderr:
        process = subprocess.Popen(
            arguments,
            cwd=output.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
        )

    # A timer kills it, because wait(timeout) polls, and would add to the time.
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), _kill, args=[process])
    try:
        timer.start()
        return process.wait()
    finally:
        timer.cancel()
        _kill(process)
        process.wait()
        timer.join()


def _kill(process: subprocess.Popen[bytes]) -> None:
    """Kill a process, if it still runs, and all that it has started."""
    children: list[psutil.Process] = []
    if process.returncode is None:
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True)

    process.kill()
    for child in children:
        with suppress(psutil.Error):
            child.kill()


def describe_exit(exit_status: int) -> str:
    """Say how a program ended, in words that follow its name."""
    if exit_status >= 0:
        return f"exited with status {exit_status}"
    return f"died of signal {-exit_status} ({signal.strsignal(-exit_status)})"


def excerpt(title: str, printed: Path) -> str:
    """Return a sentence to add to a message, with the start and the end of a file. An empty file gives none.

    Both ends are needed: the cause stands before a Fortran backtrace, but after a Python one.
    """
    tail_start = printed.stat().st_size - _QUOTED_BYTES
    with printed.open("rb") as file:
        quoted = file.read(_QUOTED_BYTES)
        if tail_start > _QUOTED_BYTES:
            quoted += b" ... "
            file.seek(tail_start)
        quoted += file.read()

    words = " ".join(quoted.decode("utf-8", "replace").split())
    return f". {title}: {words.rstrip('.')}" if words else ""
