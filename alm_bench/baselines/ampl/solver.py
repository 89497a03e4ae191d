"""The baseline `ampl`."""

import os
import re
import shutil
import signal
import subprocess
import sysconfig
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import numpy as np
import psutil
from pydantic import Field

from alm_bench.baselines.ampl.endings import ending
from alm_bench.baselines.ampl.nl_writer import NlWriter
from alm_bench.baselines.ampl.sol_reader import read_solution
from alm_bench.baselines.ampl.tape import NotWritable
from alm_bench.baselines.baseline import Baseline
from alm_bench.errors import shorten
from alm_bench.model.result import OUT_OF_TIME, Result
from alm_bench.model.settings import SettingError
from alm_bench.model.task import Task

_STUB = "problem"
_QUOTED_BYTES = 200
"""Of the start and of the end of what a solver printed, in the message about its failure."""


class Ampl(Baseline):
    """Any solver executable with an AMPL interface, such as ALGENCAN or LANCELOT. Takes that solver's own options."""

    takes_multipliers: ClassVar[bool] = True

    command: str = Field(min_length=1, description="The executable: a name on the PATH, or a path from the config.")
    options_variable: str | None = Field(
        None,
        pattern=r"^[^=\x00]+$",
        description="The environment variable for the options; by default NAME_options for the executable NAME.",
    )
    flip_duals: bool = Field(False, description="For a solver that reports its duals in the opposite of AMPL's sign.")

    @property
    def options(self) -> dict[str, Any]:
        """As they were typed: only the solver knows how they are spelt."""
        return dict(self.model_extra or {})

    @property
    def _dual_sign(self) -> float:
        """AMPL's Lagrangian is f − yᵀc."""
        return 1.0 if self.flip_duals else -1.0

    def _named_files(self) -> dict[str, str]:
        places = os.pathsep.join([*os.get_exec_path(), sysconfig.get_path("scripts")])
        found = shutil.which(self.command, path=places) if not os.path.dirname(self.command) else None
        return {"command": os.path.abspath(found) if found else self.command}

    def _possible_files(self) -> dict[str, str]:
        return {key: value for key, value in self.options.items() if isinstance(value, str)}

    def check(self) -> None:
        if not os.access(path := self._file("command"), os.X_OK):
            raise SettingError(f"command: {shorten(path, 200)} is not executable", ("command",))
        for key, value in self.options.items():
            if isinstance(value, list | dict) or "\0" in f"{key}{value}":
                raise SettingError(f"{key}: an option of the solver takes one number or word", (key,))

    def prepare(self, task: Task) -> Callable[[], Result]:
        try:
            writer = NlWriter(task)
        except NotWritable as error:
            refusal = Result(None, "unsupported", message=str(error), counted=False)
            return lambda: refusal
        scratch = TemporaryDirectory(prefix="alm-ampl-", ignore_cleanup_errors=True)
        writer.write(Path(scratch.name, f"{_STUB}.nl"), None if task.y0 is None else self._dual_sign * task.y0)
        options = self.options
        for key, value in self._possible_files().items():
            if key in self._opened and not os.path.isabs(value):  # a copy, since ALGENCAN takes only short paths
                options[key] = Path(shutil.copy(self._opened[key], scratch.name)).name

        def run() -> Result:
            with scratch as folder:
                return self._answer(task, writer, Path(folder, _STUB), options)

        return run

    def _answer(self, task: Task, writer: NlWriter, stub: Path, options: dict[str, Any]) -> Result:
        executable, (log, errors, answer) = self._file("command"), map(stub.with_suffix, (".output", ".errors", ".sol"))
        variables = [self.options_variable] if self.options_variable else _options_variables(executable)
        environment = os.environ | dict.fromkeys(variables, " ".join(map(_option, options, options.values())))
        try:
            code = _call([str(executable), str(stub), "-AMPL"], environment, log, errors, task.seconds)
        except OSError as error:
            return Result(None, "error", message=f"cannot run {executable}: {error.strerror}", counted=False)
        try:
            solution = read_solution(answer.read_text("utf-8", "replace"), task.n, task.m)
        except (FileNotFoundError, ValueError) as error:
            if task.out_of_time():
                return Result(None, OUT_OF_TIME[0], message=OUT_OF_TIME[1], counted=False)
            fault = f"its .sol file cannot be read: {error}" if answer.exists() else "wrote no .sol file"
            printed = _quoted("Its error output", errors) + _quoted("Its output", log)
            message = f"{executable.name} {_exit(code)}, and {fault}{printed}"
            return Result(None, "crashed" if code < 0 else "error", message=message, counted=False)
        status, message = ending(solution, executable.name, log)
        return Result(
            None if solution.x is None else solution.x[np.argsort(writer.variables)],
            status,
            message="" if status == "converged" else message,
            multipliers=None if solution.duals is None else self._dual_sign * solution.duals[np.argsort(writer.rows)],
            counted=False,
        )


def _options_variables(executable: Path) -> list[str]:
    """A solver reads NAME_options under its own name, to which a file's name may add a version or a suffix."""
    name = executable.name
    return [
        f"{each}_options"
        for each in (name, executable.stem, *(name[: cut.start()] for cut in re.finditer(r"[-_.]|(?<=\D)\d", name)))
        if each
    ]


def _option(key: str, value: Any) -> str:
    if value is None or value == "":
        return key
    whole = isinstance(value, bool) or (isinstance(value, float) and value.is_integer() and abs(value) < 1e15)
    text = str(int(value) if whole else value)
    return f'{key}="{text}"' if len(text.split()) > 1 else f"{key}={text}"


def _call(arguments: list[str], environment: dict[str, str], log: Path, errors: Path, seconds: float) -> int:
    """Run a program in the folder of its log, and return its exit status. It is killed after `seconds`."""
    with log.open("wb") as output, errors.open("wb") as error_output:
        process = subprocess.Popen(
            arguments, cwd=log.parent, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=error_output
        )

    def kill() -> None:
        children: list[psutil.Process] = []
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True) if process.returncode is None else []
        process.kill()
        for child in children:
            with suppress(psutil.Error):
                child.kill()

    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), kill)  # wait(timeout) polls, and would add to the time
    try:
        timer.start()
        return process.wait()
    finally:
        timer.cancel()
        kill()
        process.wait()
        timer.join()


def _exit(code: int) -> str:
    return f"exited with status {code}" if code >= 0 else f"died of signal {-code} ({signal.strsignal(-code)})"


def _quoted(name: str, log: Path) -> str:
    """Both ends: the cause stands before a Fortran backtrace, but after a Python one."""
    with log.open("rb") as file:
        start, end = file.read(_QUOTED_BYTES), log.stat().st_size - _QUOTED_BYTES
        file.seek(max(file.tell(), end))
        words = " ".join((start + b" ... " * (end > _QUOTED_BYTES) + file.read()).decode("utf-8", "replace").split())
    return f". {name}: {words.rstrip('.')}" if words else ""
