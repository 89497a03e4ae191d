"""The messages that a `Worker` and its process send each other, pickled, through pipes.

The process sends each message together with the ticket of the request that it is serving. Besides those below, it
sends an `Opening` for each file of the user's that is opened.
"""

from pathlib import Path
from typing import Any, NamedTuple

from alm_bench.experiment.planning.plan import Job
from alm_bench.model.run import Run
from alm_bench.registry.source import ProblemSource


class Request(NamedTuple):
    """The order to make a run."""

    ticket: int
    """The number of the request, counted from the start of the process."""
    job: Job
    """The job, with an empty problem in place of its own."""
    problem: ProblemSource | None
    """The job's problem, or None if it is that of the last request."""


class Ready(NamedTuple):
    """The process has started."""

    pid: int


class LoadingBegan(NamedTuple):
    """The process begins to load the problem or the user's files."""

    anchors: dict[str, Path]
    """The folders from which it runs the user's files."""


class ProblemLoaded(NamedTuple):
    """The process has loaded the problem."""

    facts: dict[str, Any]
    """The fields of a `Run` that are known by now, and that it has even if it fails."""


class PhaseBegan(NamedTuple):
    """The run enters a phase other than the loading."""

    phase: str


class Finished(NamedTuple):
    """The run is made and judged."""

    run: Run
    peak_memory: int
    """The most bytes that the process has ever held."""


class Failed(NamedTuple):
    """The run ended with an exception."""

    status: str
    cause: str


class Gone(NamedTuple):
    """The process has closed its pipe. The `Worker` makes this message itself."""
