"""How often the verdict is wrong, on points whose labels owe nothing to it.

    python benchmarks/verdict.py [--seed 0] [--points FILE] [--list] [FOLDER]...

The points come from the hard cases and from the Hock–Schittkowski problems in other units. Each FOLDER adds a suite:
QPs as qpbenchmark's data/*.mat with their optima in optima.csv, fits as problem files with a `solution`, or meshes as
Python files with a `problem(n=SIZE)`. labelled_points.py makes the points and says how they are labelled.

Three judges see them: the two standard tests alone, the release 887aefa, which is taken from git, and this checkout.
A right point that fails the standard tests is refused by all three, and is not counted.
"""

import argparse
import io
import multiprocessing
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from labelled_points import Case, Point, built_in_cases, cases_in, labelled_points, load
from tabulate import tabulate

import alm_bench

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "887aefa"
ACCEPT = 1e-6
JUDGES = ("standard tests", RELEASE, "today")

Points = dict[Case, list[Point]]


class Outcome(NamedTuple):
    """What one version of alm-bench says of a point."""

    passes_standard_tests: bool
    solved: bool
    message: str


def make_points(folders: list[Path], seed: int) -> Points:
    """Make the points of all suites, and keep those that have a label."""
    cases: list[Case] = []
    for folder in folders:
        in_folder = list(cases_in(folder))
        if not in_folder:
            sys.exit(f"{folder} has no QPs, fits or meshes")
        cases += in_folder
    cases += built_in_cases(seed)

    with multiprocessing.Pool() as pool:
        points = pool.map(labelled_points, cases, chunksize=1)
    return {case: [point for point in made if point.label] for case, made in zip(cases, points, strict=True)}


def judge_case(case: Case, points: list[Point]) -> list[Outcome]:
    """Judge the points of one problem, by a method that does nothing but return each."""
    problem, _ = load(case)
    outcomes = []
    for point in points:
        result = alm_bench.Result(point.x, "converged", multipliers=point.y, bound_multipliers=point.z)
        run = alm_bench.solve(problem, lambda task: result, accept=ACCEPT)  # noqa: B023 (it is called at once)
        measures = run.violation_beyond_rounding, run.optimality
        passes = all(measure is not None and measure <= ACCEPT for measure in measures)
        outcomes.append(Outcome(passes, run.solved, run.message))
    return outcomes


def judge_all(points: Points) -> list[list[Outcome]]:
    """Judge all points by the alm-bench that is imported."""
    with multiprocessing.Pool() as pool:
        return pool.starmap(judge_case, points.items(), chunksize=1)


def judged_by_release(points: Points) -> list[list[Outcome]]:
    """Judge all points in a process that imports the release."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "alm_bench", "configs", "problems"], cwd=ROOT)
    program = (
        "import pickle, sys, verdict; pickle.dump(verdict.judge_all(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT / "benchmarks")])}
        answer = subprocess.check_output(
            [sys.executable, "-c", program], input=pickle.dumps(points), cwd=folder, env=environment
        )
    return pickle.loads(answer)


def print_errors(points: Points, old: list[list[Outcome]], new: list[list[Outcome]], lists_each: bool) -> None:
    """Print for each suite how many wrong points each judge passes, and how many right ones it refuses."""
    counts: Counter[tuple[str, ...]] = Counter()
    for case, old_outcomes, new_outcomes in zip(points, old, new, strict=True):
        for point, before, now in zip(points[case], old_outcomes, new_outcomes, strict=True):
            is_right = point.label == "right"
            if is_right and not now.passes_standard_tests:
                continue
            passed = now.passes_standard_tests, before.solved, now.solved
            mistaken = [judge for judge, solved in zip(JUDGES, passed, strict=True) if solved != is_right]
            for column in ("points", *mistaken):
                counts[case.suite, str(point.label), column] += 1
                counts["all", str(point.label), column] += 1
            if lists_each and "today" in mistaken:
                print(
                    point.label,
                    Path(case.reference).stem,
                    case.variant or case.n,
                    *point.solve,
                    point.error,
                    now.message,
                )

    suites = [*dict.fromkeys(case.suite for case in points), "all"]
    columns = ("points", *JUDGES)
    for label, title in ("wrong", "Wrong points called solved"), ("right", "Right points refused"):
        rows = [[suite, *(counts[suite, label, column] for column in columns)] for suite in suites]
        print(f"\n{tabulate(rows, [title, *columns])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=0, help="draws the other units")
    parser.add_argument("--points", type=Path, metavar="FILE", help="keeps the points for the next time")
    parser.add_argument("--list", action="store_true", help="prints each of today's errors")
    options = parser.parse_args()

    if options.points and options.points.exists():
        points, old = pickle.loads(options.points.read_bytes())
    else:
        points = make_points(options.folders, options.seed)
        old = judged_by_release(points)
        if options.points:
            options.points.write_bytes(pickle.dumps((points, old)))
    print_errors(points, old, judge_all(points), options.list)


if __name__ == "__main__":
    main()
