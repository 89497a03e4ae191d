"""How a replay differs from the stored run, and what has changed since that run was made."""

import os
from pathlib import Path

import numpy as np

from alm_bench.experiment.environment import cpu_name, fingerprint, versions
from alm_bench.experiment.inputs import changed_inputs
from alm_bench.experiment.planning.plan import Job
from alm_bench.experiment.replay.record import method_record, short_digest, users_file
from alm_bench.experiment.replay.stored_run import StoredRun
from alm_bench.model.run import Run, plain
from alm_bench.report.statistics.summary import COUNTS
from alm_bench.report.table import MISSING, Table, digits

_COMPARED = ("status", "verdict", "n", "m", *COUNTS)


def differences(stored: Run, replayed: Run) -> Table:
    """One row for each thing that is not as it was stored. The points must agree in every bit."""
    rows = [
        [name.replace("_", " "), *(MISSING if value is None else str(value) for value in values)]
        for name in _COMPARED
        if len(set(values := [getattr(run, name) for run in (stored, replayed)])) > 1
    ]
    if stored.objective != replayed.objective:
        rows.append(["objective", *_told_apart(stored.objective, replayed.objective)])
    old, new = plain(stored.x), plain(replayed.x)
    if old != new and old and new and len(old) == len(new):
        gaps = np.abs(np.array(old, dtype=float) - np.array(new, dtype=float))
        unequal = [i for i, (a, b) in enumerate(zip(old, new, strict=True)) if a != b]
        i = unequal[int(np.nan_to_num(gaps[unequal], nan=np.inf).argmax())]
        rows.append([f"x, entry {i + 1} (differs most)", *_told_apart(old[i], new[i])])
    elif old != new:
        rows.append(["entries of x", *(str(len(x or [])) for x in (old, new))])
    return Table("", ["", "stored", "now"], rows)


def _told_apart(a: float | None, b: float | None) -> list[str]:
    significant = next((each for each in range(7, 17) if digits(a, each) != digits(b, each)), 17)
    return [digits(a, significant), digits(b, significant)]


def changes(stored: StoredRun, job: Job) -> list[str]:
    """A sentence for each thing that a result depends on and that is known to have changed."""
    manifest, found = stored.manifest, []
    file = users_file(job.problem)
    if stored.problem_record and stored.problem_record["digest"] != short_digest(job.problem.digest()):
        what = f"The problem's file {_shown(file)}, or one that it reads," if file else "The built-in problem"
        found.append(f"{what} has changed.")
    now = method_record(job.method, job.method.folder)
    edited = [
        name for name, was in stored.method_record.get("files", {}).items() if now.get("files", {}).get(name) != was
    ]
    found += [f"The method's file {name}, or one that it imports, has changed." for name in edited]
    for path in changed_inputs(stored.run, job):
        gone = "is gone" if os.path.isabs(path) else "is not in the current folder"
        found.append(f"The run read {_shown(path)}, which {'has changed' if os.path.exists(path) else gone}.")

    moved = [
        f"{package} was {was} and is {versions().get(package, 'not installed')}"
        for package, was in manifest.get("versions", {}).items()
        if versions().get(package) != was
    ]
    if moved:
        found.append(f"Versions have changed: {'; '.join(moved)}.")
    if "sources" in manifest and manifest["sources"]["code"] != short_digest(fingerprint()):
        found.append("The solving code of alm-bench, or a numerical package under it, has changed.")
    elif stored.method_record and stored.method_record["digest"] != now["digest"] and not edited:
        found.append("The method's code, or a package that it uses, has changed.")
    if manifest.get("cpu", cpu_name()) != cpu_name():
        found.append(f"The CPU was {manifest['cpu']} and is {cpu_name()}.")
    return found


def limits_met(stored: Run, replayed: Run) -> list[str]:
    """Where a run ends on these depends on the machine and its load."""
    limits = {"time_limit": "was cut by the clock", "memory_limit": "ran out of memory"}
    return [
        f"{which} {limits[run.status]}, so where it ended depends on the machine and its load."
        for which, run in (("The stored run", stored), ("The replay", replayed))
        if run.status in limits
    ]


def unexplained(stored: StoredRun) -> str:
    """For a difference that no known change accounts for."""
    if "sources" not in stored.manifest:
        return (
            "An earlier release wrote this folder. It kept no record of its own code or of your files, "
            "so a change to those cannot be told."
        )
    return (
        "No file, version or CPU is known to have changed. A problem or method that uses the clock, threads or "
        "unseeded random numbers, or that acts differently when it is traced, need not repeat itself."
    )


def _shown(path: str | Path) -> str:
    return os.path.normpath(path).removeprefix(os.getcwd() + os.sep)
