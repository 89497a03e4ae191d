"""Reads the .sol file in which a solver answers a text .nl file.

The file has a message, then any options with four counts, then the duals and x, and last any code and suffixes.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.model.result import Status

_STATUSES: dict[int, Status] = {0: "converged", 2: "infeasible", 3: "unbounded", 4: "iteration_limit"}
"""Our status for the hundreds of `solve_result_num`. The rest are "solved, but an error is likely", and failures."""
_NO_CODE = -1
"""The code of a solver that gave none."""


@dataclass(frozen=True)
class Solution:
    """The content of a .sol file. The duals and x are in the order of the .nl file, and None if it leaves them out."""

    message: str
    duals: Vector | None
    x: Vector | None
    code: int
    """AMPL's `solve_result_num`; negative if the solver gave none."""

    @property
    def status(self) -> Status:
        """Our name for what the solver claims by its code."""
        status = _STATUSES.get(self.code // 100)
        if status == "iteration_limit":
            # All limits share these codes, so only the text of the solver's message tells which was reached.
            mentions_time = re.search(r"time[ _]?(limit|exceeded)", self.message, re.IGNORECASE)
            return "time_limit" if mentions_time else "iteration_limit"
        if status is not None:
            return status
        if self.x is None:
            return "error"
        return "unknown" if self.code < 0 else "stalled"


class _Values(NamedTuple):
    """The numbers that hold the duals and then x, and how many of each there should be."""

    numbers: Vector
    duals: int
    primals: int


def read_solution(text: str, n: int, m: int) -> Solution:
    """Read the text of a .sol file for a problem with n variables and m constraints.

    Raises a `ValueError` with the cause if this is no answer to a problem of that size.
    """
    text = re.sub(r"[\r\b]", "", text)  # carriage returns and backspaces
    message, options_heading, rest = text.partition("\nOptions\n")
    if not options_heading:
        message, _, rest = text.lstrip("\n").partition("\n\n")

    trailer = re.search(r"(?m)^(objno|suffix)", rest)
    end = trailer.start() if trailer else len(rest)
    numbers = np.array([float(word) for word in rest[:end].split()])
    code = re.match(r"objno\s+-?\d+\s+(-?\d+)", rest[end:])

    if options_heading:
        values = _values_after_options(numbers, n, m)
    elif numbers.size:
        values = _Values(numbers, duals=m, primals=n)
    else:
        values = _Values(numbers, duals=0, primals=0)
    if values.numbers.size != values.duals + values.primals:
        raise ValueError(f"it has {values.numbers.size} values, not {values.duals + values.primals}")

    return Solution(
        message=" ".join(message.split()),
        duals=values.numbers[: values.duals] if values.duals == m else None,
        x=values.numbers[values.duals :] if values.primals else None,
        code=int(code[1]) if code else _NO_CODE,
    )


def _values_after_options(numbers: Vector, n: int, m: int) -> _Values:
    """Skip the options, which begin with their number, and check the four counts that follow them."""
    try:
        start = 1 + int(numbers[0])
        end = start + 4
        constraints, duals, variables, primals = map(int, numbers[start:end])
    except (IndexError, ValueError, OverflowError):
        raise ValueError("its counts are missing") from None

    if variables != n or constraints != m:
        raise ValueError(f"it is for {variables} variables and {constraints} constraints, not {n} and {m}")
    if primals not in (0, n) or duals not in (0, m):
        raise ValueError(f"it has values for {primals} of {n} variables and {duals} of {m} constraints")
    return _Values(numbers[end:], duals, primals)
