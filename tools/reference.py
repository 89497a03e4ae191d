"""Gates the shipped configs against results/reference/, or refreshes it.

    python tools/reference.py check | refresh [CONFIG]...

Some runs change their outcome or their cost with the last bit of a dot product, and so from one CPU to the next. A
refresh finds them by running again from starts that differ by rounding, and under other kernels of OpenBLAS. gate.csv
leaves out the runs that change much, and the counts of those that change at all.
"""

import csv
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from alm_bench.experiment.environment import SavedEnvironment
from alm_bench.experiment.gate.comparison import Thresholds, compare
from alm_bench.experiment.planning.config import read_config
from alm_bench.experiment.planning.plan import make_plan
from alm_bench.experiment.runner import Listener, run_plan
from alm_bench.experiment.storage.runs_csv import read_runs
from alm_bench.model.run import Run
from alm_bench.report.statistics.summary import COUNTS

REFERENCE = Path(__file__).resolve().parent.parent / "results" / "reference"
CONFIGS = ("sharp", "exponential", "hyperbolic", "generalized-quadratic", "exact-two-sided", "all-methods")
GATE = ("--costs", "method", "--threshold", "0.15", "--slack", "2", "--objective-tolerance", "1e-3")
STEADY = Thresholds(growth=0.2, slack=2, objective=1e-4)
"""The costs of a run that moves less than this under rounding are gated."""
CHAOTIC = Thresholds(growth=1, slack=20, objective=1e-4)
"""A run that moves more than this, either way, may well end otherwise on some CPU, and is not gated at all."""
FEWEST_IN_A_MEAN = 15
"""With fewer runs, one of them could move a method's mean past the threshold, so only their outcomes are gated."""
KERNELS = ("Haswell", "Sandybridge", "Nehalem") if platform.machine() in ("x86_64", "AMD64") else ()
GATED_COLUMNS = (
    "problem",
    "method",
    "start",
    "status",
    "solved",
    "objective",
    "objective_size",
    "maximize",
    "accept",
    "verdict_version",
)


def alm_bench(*arguments: object) -> int:
    return subprocess.run([sys.executable, "-m", "alm_bench", *map(str, arguments)]).returncode


def rerun(name: str, folder: Path, starts: int) -> list[list[Run]]:
    """The config's runs from each of some starts that differ by rounding, all numbered as start 0."""
    document = read_config(name)
    document.data |= {"starts": {"count": starts, "radius": 1e-14}, "output": {"formats": "csv"}, "trace": False}
    runs = run_plan(make_plan(document), folder, Listener()).runs
    return [[replace(run, start=0) for run in runs if run.start == start] for start in range(starts)]


def check(scratch: Path, names: Sequence[str]) -> int:
    gates = (("--baseline", REFERENCE / name / "gate.csv", *GATE) for name in names)
    return max(alm_bench("run", name, "-o", scratch / name, *gate) for name, gate in zip(names, gates, strict=True))


def repetitions(name: str, scratch: Path) -> list[list[Run]]:
    found = rerun(name, scratch / f"{name}-perturbed", 6)[1:]
    for kernel in KERNELS:
        with SavedEnvironment():
            os.environ["OPENBLAS_CORETYPE"] = kernel
            found += rerun(name, scratch / f"{name}-{kernel}", 1)
    return found


def write_gate(folder: Path, repeated: list[list[Run]]) -> None:
    base = read_runs(folder, print)

    def moved(thresholds: Thresholds) -> set[tuple[str, str]]:
        checked = (each for runs in repeated for each in compare(base, runs, thresholds).checked)
        return {(run.problem, run.method) for run, changes in checked if changes}

    chaotic, unsteady = moved(CHAOTIC), moved(STEADY)
    steady = [run for run in base if run.solved and (run.problem, run.method) not in unsteady]
    sizes = Counter(run.method for run in steady)
    costed = {(run.problem, run.method) for run in steady if sizes[run.method] >= FEWEST_IN_A_MEAN}
    with (
        (folder / "runs.csv").open(encoding="utf-8") as file,
        (folder / "gate.csv").open("w", encoding="utf-8") as gate,
    ):
        writer = csv.DictWriter(gate, (*GATED_COLUMNS, *COUNTS), extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for row in csv.DictReader(file):
            if (key := (row["problem"], row["method"])) not in chaotic:
                writer.writerow(row if key in costed else row | dict.fromkeys(COUNTS, ""))
    print(f"{folder.name}: of {len(base)} runs, {len(base) - len(chaotic)} are gated, {len(costed)} with their costs")


def refresh(scratch: Path, names: Sequence[str]) -> int:
    for name in names:
        if status := alm_bench("run", name, "-o", scratch / name):
            return status
        folder = REFERENCE / name
        folder.mkdir(parents=True, exist_ok=True)
        for table in ("runs.csv", "summary.csv"):
            shutil.copy(scratch / name / table, folder)
        alm_bench("report", scratch / name, "--format", "markdown")  # without links to figures
        shutil.copy(scratch / name / "report.md", folder)
        write_gate(folder, repetitions(name, scratch))
    if names != CONFIGS:
        return 0
    shutil.copy(scratch / "all-methods/profiles/performance_function_evaluations.png", REFERENCE / "all-methods")
    return alm_bench("reproduce", "-o", REFERENCE / "reproduce")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit({"check": check, "refresh": refresh}[sys.argv[1]](Path(temporary), sys.argv[2:] or CONFIGS))
