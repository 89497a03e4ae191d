"""The base of every method and baseline: its fields are its parameters."""

from collections.abc import Callable
from typing import ClassVar

from alm_bench.model.result import Result
from alm_bench.model.settings import Settings
from alm_bench.model.task import Task


class Solver(Settings):
    """Settings alone. The state of an iteration lives in the call to `solve`."""

    packages: ClassVar[tuple[str, ...]] = ()
    """Optional packages whose versions the results depend on."""

    def solve(self, task: Task) -> Result:
        """Solve the task."""
        raise NotImplementedError

    def prepare(self, task: Task) -> Callable[[], Result]:
        """Do the set-up that is not part of the timed solve, and return the solve."""
        return lambda: self.solve(task)

    def check(self) -> None:
        """Raise an `InputError` if the solver cannot run as configured. Called before any run."""

    @classmethod
    def _key_noun(cls) -> str:
        return "parameter"
