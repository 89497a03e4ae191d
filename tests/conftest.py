import csv
import os
import shutil
import subprocess
import sys
import textwrap
from importlib.util import find_spec
from pathlib import Path

import casadi
import numpy as np
import pytest
from click.testing import CliRunner

import alm_bench
from alm_bench.cli import main
from alm_bench.experiment.environment import one_blas_thread
from alm_bench.experiment.listener import Listener
from alm_bench.experiment.reporting import write_report
from alm_bench.experiment.storage.store import open_store
from alm_bench.model.problem import functions_of
from alm_bench.model.run import Run
from alm_bench.report.results import Results

EXTRAS = {"nlopt": "nlopt", "galahad": "galahad", "cutest": "optiprofiler"}
"""Those that `make test` installs only where they have wheels, each with its module."""
MISSING = [extra for extra, module in EXTRAS.items() if not find_spec(module)]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A test that meets the refusal for an extra which is not installed is skipped."""
    try:
        return (yield)
    except (alm_bench.InputError, AssertionError) as error:
        for extra in MISSING:
            if f'needs the extra "{extra}"' in str(error):
                pytest.skip(f'the extra "{extra}" is not installed; it has no wheels for some Pythons and machines')
        raise


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    os.environ["ALM_BENCH_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    with one_blas_thread():
        yield


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def cli(write):
    """Runs a command in this process, and checks its exit status."""

    def cli(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return cli


@pytest.fixture
def spawn(write):
    """Starts a command as a process of its own."""
    started = []

    def spawn(*arguments, **options):
        command = [sys.executable, "-m", "alm_bench", *map(str, arguments)]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options))
        return started[-1]

    yield spawn
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def rows():
    """Reads the runs.csv of a folder, without its times and its memory."""

    def rows(folder, times=False):
        with Path(folder, "runs.csv").open(encoding="utf-8", newline="") as file:
            return [
                {key: value for key, value in row.items() if times or not key.endswith(("seconds", "memory_mb"))}
                for row in csv.DictReader(file)
            ]

    return rows


@pytest.fixture
def results_from():
    """Builds results from {method: [cost on each problem]}, where None is an unsolved run."""

    def build(costs, output=None, **more):
        def run(method, index, cost):
            outcome = {"solved": False, "status": "stalled", "verdict": "feasible", "optimality": 3e-4}
            if cost is not None:
                outcome = {"solved": True, "status": "converged", "verdict": "optimal", "optimality": 5e-8}
            outcome |= {"violation": 0.0, "accept": 1e-6}
            counts = dict.fromkeys(("function_evaluations", "inner_iterations", "seconds"), 1 if cost is None else cost)
            return Run(f"p{index}", method, **{"n": 1, "m": 0, "objective": 1.0, "x": [0.5]} | outcome | counts | more)

        runs = [run(method, i, cost) for method, each in costs.items() for i, cost in enumerate(each)]
        config = {"name": "test", "tolerance": 1e-8, "accept": 1e-6, "methods": [], "output": {"formats": []}}
        config["output"] |= output or {}
        return Results("test", runs, [{"config": config}])

    return build


@pytest.fixture
def published(tmp_path):
    """Writes the report of some results, and returns its folder."""

    def published(results, *formats):
        with open_store(tmp_path / "report", print) as store:
            write_report(store, results, formats, Listener(), processes=1)
        return store.folder

    return published


@pytest.fixture
def central_differences():
    def differences(function, x, step=1e-6):
        return np.array([(function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(x.size)])

    return differences


@pytest.fixture
def needed():
    """Finds one of some programs, or skips the test."""

    def needed(*programs):
        return next(filter(None, map(shutil.which, programs)), None) or pytest.skip(f"{programs[0]} is not installed")

    return needed


@pytest.fixture
def program():
    """Builds a problem from functions of CasADi symbols."""

    def program(objective, x0, constraints=lambda x: [], **more):
        x = casadi.SX.sym("x", len(x0))
        return alm_bench.Problem(objective(x), x0, x=x, constraints=constraints(x), **more)

    return program


@pytest.fixture
def three_exponentials():
    """The sum of squares of a fit to exact data, after NIST's Lanczos problems, given NumPy's or CasADi's `exp`."""
    times = np.linspace(0, 1.2, 25)

    def model(b, exp):
        return sum(b[k] * exp(-b[k + 1] * times) for k in (0, 2, 4))

    data = model([0.1, 1, 0.9, 3, 1.5, 5], np.exp)
    return lambda exp: lambda b: (model(b, exp) - data).T @ (model(b, exp) - data)


@pytest.fixture
def in_units():
    """Multiplies the objective, the rows and the variables of a problem by factors."""

    def in_units(problem, objective, rows, variables, constant=0.0):
        functions, u = functions_of(problem), casadi.SX.sym("u", problem.n)
        f, c = casadi.Function("own", [functions.x], [functions.f, functions.c])(u / variables)
        limits = {"cl": rows * problem.cl, "cu": rows * problem.cu, "xl": variables * problem.xl}
        return alm_bench.Problem(
            objective * (f + constant),
            variables * problem.x0,
            x=u,
            constraints=c * rows,
            xu=variables * problem.xu,
            **limits,
        )

    return in_units
