"""What a solver claims about its answer."""

import re
from pathlib import Path

from alm_bench.baselines.ampl.sol_reader import Solution
from alm_bench.model.result import Status, Stop

_ALGENCAN_FLAG = b"Flag of ALGENCAN:"
"""The mark of the line that says how ALGENCAN ended. It gives no code, so only that line's text tells."""
_ALGENCAN_ENDINGS: dict[str, Status] = {
    "Solution was found": "converged",
    "infeasibility": "infeasible",
    "penalty parameter is too large": "penalty_limit",
    "Maximum of iterations": "iteration_limit",
}
"""Our status for some words in that line."""
_LANCELOT_INFEASIBLE = 520
"""LANCELOT's code for an infeasible problem. From any other solver it means a failure."""


def ending(solution: Solution, executable: str, output: Path) -> Stop:
    """Return the status and the message of the .sol file, except for the two solvers that depart from AMPL's codes.

    `executable` is the solver's name, and `output` is the file of what it has printed.
    """
    is_lancelot = re.search("lancelot", executable + solution.message, re.IGNORECASE)
    if is_lancelot and solution.code == _LANCELOT_INFEASIBLE:
        return "infeasible", solution.message
    if solution.status != "unknown":
        return solution.status, solution.message

    flag = _algencan_flag(output)
    if flag is None:
        return "unknown", solution.message
    for words, status in _ALGENCAN_ENDINGS.items():
        if words in flag:
            return status, flag
    return "unknown", flag


def _algencan_flag(output: Path) -> str | None:
    """Return the last line of the output in which ALGENCAN says how it ended, if there is one."""
    with output.open("rb") as lines:
        flags = [line for line in lines if _ALGENCAN_FLAG in line]
    if not flags:
        return None
    return flags[-1].decode("utf-8", "replace").strip()
