"""The problem `ac-opf`, whose parameter `case` names a case of PGLib-OPF or a MATPOWER file."""

import hashlib
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from alm_bench.errors import InputError
from alm_bench.model.problem import Problem
from alm_bench.model.settings import SettingError
from alm_bench.registry.grids import model, pglib
from alm_bench.registry.grids.generators import dispatchable_loads
from alm_bench.registry.grids.matpower import read_case
from alm_bench.registry.source import ProblemSource
from alm_bench.registry.text import decode, locate, read_bytes

AC_OPF = "ac-opf"
"""The problem's name."""
DEFAULT_CASE = "14_ieee"
"""The case of PGLib-OPF that is meant when none is named."""
MAX_CASE_BYTES = 100_000_000
"""The size of the largest case file that is read."""


@dataclass(frozen=True)
class GridSource(ProblemSource):
    """The optimal power flow problem of one case.

    A user's file travels as `content`. A case of the library is read where the problem is loaded.
    """

    folder: Path
    """Where the path of a user's file is taken from."""
    path: Path | None = None
    """The user's file, or None for a case of the library."""
    content: bytes = field(default=b"", repr=False)

    def parameters(self) -> dict[str, Any]:
        return {"case": DEFAULT_CASE}

    def text(self) -> str:
        return model.__doc__ or ""

    def with_params(self, params: dict[str, Any]) -> Self:
        """Return a copy for this case, which is a file if its name has a slash or a dot."""
        source = super().with_params(params)
        written = str(source.params.get("case", DEFAULT_CASE))
        is_file = re.search(r"[/\\.]", written) is not None
        if not is_file:
            return replace(source, params={"case": _name_in_library(written)}, path=None, content=b"", notices=())

        path = locate(written, self.folder)
        content = read_bytes(path, MAX_CASE_BYTES)
        notices = _check_file(decode(content, path), path)
        return replace(source, params={"case": written}, path=path, content=content, notices=notices)

    def digest(self) -> str:
        _, content = self._file()
        return hashlib.sha256(content).hexdigest()

    @property
    def _case(self) -> str:
        return self.params.get("case", DEFAULT_CASE)

    def _file(self) -> tuple[Path, bytes]:
        """Return the path and the content of the case's file."""
        if self.path:
            return self.path, self.content
        _, path = pglib.find_case(self._case)
        return path, read_bytes(path, MAX_CASE_BYTES)

    def _build(self) -> Problem:
        path, content = self._file()
        text = decode(content, path)
        case = read_case(text, path)
        if self.path:
            return model.power_flow(case, of_pglib=pglib.is_from_library(text), source=f"The MATPOWER case {path.name}")

        published = pglib.published_objective(self._case)
        problem = model.power_flow(case, of_pglib=True, source=pglib.credit(text), best_objective=published)
        if published:
            problem.best_objective_error = pglib.rounding_error(published)
        return problem


def _name_in_library(written: str) -> str:
    """Return the short name of a case of PGLib-OPF. An error points at the parameter `case`."""
    try:
        name, _ = pglib.find_case(written)
    except InputError as error:
        raise SettingError(error.cause, ("case",)) from None
    return name


def _check_file(text: str, path: Path) -> tuple[str, ...]:
    """Read a user's case, which raises an error if its tables are faulty, and return the notices about it."""
    gen = read_case(text, path).gen
    if not pglib.is_from_library(text):
        return ()

    rows = gen.numbers[dispatchable_loads(gen)]
    if not rows.size:
        return ()
    notice = (
        f"{path}: as in PGLib-OPF, a generator with Pmin < 0 = Pmax, such as row {rows[0]}, has a free power "
        f"factor; delete the line {pglib.HEADING!r} to make it MATPOWER's dispatchable load"
    )
    return (notice,)
