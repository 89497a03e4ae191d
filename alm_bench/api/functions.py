"""load_problem, solve and run."""

import inspect
import logging
import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from alm_bench.errors import InputError
from alm_bench.experiment.environment import one_blas_thread
from alm_bench.experiment.planning.config import Protocol, read_config
from alm_bench.experiment.planning.plan import make_plan
from alm_bench.experiment.planning.solvers import DEFAULT_METHOD, configure, find_method, solver_class
from alm_bench.experiment.runner import Listener, run_plan
from alm_bench.experiment.workers.execution import execute
from alm_bench.model.problem import Problem
from alm_bench.model.result import Result
from alm_bench.model.run import Run, tabulated
from alm_bench.model.settings import fold, validate
from alm_bench.model.solver import Solver
from alm_bench.model.start import POINT_ONLY, Start, drops_multipliers, given_point, warm_start_from
from alm_bench.registry.catalog import find_problem
from alm_bench.registry.document import Document

if TYPE_CHECKING:
    import pandas

Method: TypeAlias = str | Solver | type[Solver] | Callable[..., Result]
Reference: TypeAlias = str | int | os.PathLike[str]


def load_problem(name_or_path: Reference, /, **params: Any) -> Problem:
    """A built-in problem, ``cutest:NAME``, or a .yaml, .py or .nl file, with the problem's own parameters."""
    source = find_problem(str(name_or_path), params)
    _warn(source.notices)
    return source.load()


def _warn(notices: Iterable[str]) -> None:
    """As warnings from the nearest caller outside alm-bench."""
    for notice in notices:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe()))
        own = takewhile(lambda name: name.startswith("alm_bench."), modules)
        warnings.warn(notice, stacklevel=len(list(own)) + 1)


def configured(method: Method, params: dict[str, Any]) -> tuple[Solver, str]:
    """The method with its parameters, checked, and its label."""
    if isinstance(method, str):
        source = find_method(method)
        kind, label = source.kind(), source.name
        _warn(source.notices)
    elif isinstance(method, Solver):
        kind, label, params = (type(method), type(method).__name__, method.model_dump(exclude_unset=True) | params)
    else:
        label = getattr(method, "__name__", type(method).__name__)
        kind = solver_class(method, label)
    return configure(kind, params)[0], label


def solve(
    problem: Problem | Reference,
    method: Method = DEFAULT_METHOD,
    *,
    x0: ArrayLike | None = None,
    warm_start: Run | None = None,
    tolerance: float = 1e-8,
    accept: float = 1e-6,
    seconds: float | None = None,
    outer_iterations: int | None = None,
    trace: bool = False,
    **params: Any,
) -> Run:
    """Solve one problem in this process, and judge the answer.

    `method` is a name, a `PenaltyMethod` or a solver function, and `params` are its parameters. The result has
    the columns of runs.csv as attributes, with NumPy arrays for the vectors, and `bound_multipliers` and `trace`.
    `warm_start` is an earlier result, whose multipliers the method starts from, and its point unless `x0` is given.
    """
    if not isinstance(problem, Problem):
        source = find_problem(str(problem))
        _warn(source.notices)
        problem = source.load()
    start = Start(problem.x0) if warm_start is None else warm_start_from(warm_start, problem)
    if warm_start is not None and start.y is None:
        _warn(["`warm_start` has no multipliers, so only its point is used"])
    if x0 is not None:
        start = start._replace(x=given_point(problem, x0))
    limits = {"seconds": 1e9 if seconds is None else min(seconds, 1e9), "outer_iterations": outer_iterations}
    protocol = validate(Protocol, {"tolerance": tolerance, "accept": accept, "limits": limits, "trace": trace})
    solver, label = configured(method, params)
    with one_blas_thread():
        found = execute(problem, solver, label, protocol, given=start)
    if found.x is not None and drops_multipliers(solver, start):
        _warn([f"{label}: {POINT_ONLY}"])
    return found


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
) -> "pandas.DataFrame":
    """Do what ``alm-bench run`` does, and return the rows of runs.csv.

    `config` is a path, the name of a shipped config, or a dict with the keys of a config file.
    """
    import pandas

    if jobs is not None and jobs < 1:
        raise InputError(f"`jobs` must be at least 1, not {jobs}")
    plan = make_plan(_document(config))
    _warn(plan.notices())
    folder = plan.default_folder() if output is None else Path(output)
    results = run_plan(plan, folder, Listener(logging.getLogger("alm_bench").info), jobs, fresh, scheduler)
    header, rows = tabulated(results.runs)
    return pandas.DataFrame(rows, columns=header)


def _document(config: object) -> Document:
    if isinstance(config, str | os.PathLike):
        return read_config(Path(config))
    if not isinstance(config, Mapping):
        _refuse_objects(config, "`config`")
        raise InputError(f"`config` must be a path, a shipped config's name or a dict, not {type(config).__name__}")
    for key, entries in config.items():
        if fold(key) in ("problems", "methods", "exclude"):
            for entry in entries if isinstance(entries, list | tuple) else [entries]:
                for part in entry.values() if isinstance(entry, Mapping) else [entry]:
                    _refuse_objects(part, f"`{key}`")
    return Document(dict(config))


def _refuse_objects(thing: object, place: str) -> None:
    """Runs are made in other processes and resumed by later ones, so they are described by names and files."""
    if isinstance(thing, Problem):
        what, advice = "a Problem", "Return it from `problem()` in a file and give that path, as in 'mine.py'"
    elif isinstance(thing, Solver) or callable(thing):
        what = f"the Python object {getattr(thing, '__name__', type(thing).__name__)}"
        advice = f"Put it in a file and give {'mine.py' if fold(place) == '`problems`' else 'mine.py:Name'!r}"
    else:
        return
    raise InputError(
        f"{place} has {what}, but `run` takes only names and paths, which other processes can load. "
        f"{advice}, or use alm_bench.solve(problem, method)"
    )
