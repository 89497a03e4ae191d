"""The sentences of a report: how the runs were made, and what a reader must know before trusting them."""

import math
import re

from alm_bench.model.run import Run
from alm_bench.model.settings import as_in_yaml
from alm_bench.report.results import Results
from alm_bench.report.statistics.summary import waiting_ratio
from alm_bench.verdict.acceptance import contradicts, improves


def several(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def cases(results: Results, number: int) -> str:
    return several(number, "problem-start pair" if results.several_starts else "problem")


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def tolerance(value: float) -> str:
    return re.sub(r"\.?0*e([+-])0?", r"e\1", f"{value:.1e}") if value < 1 else f"{value:g}"


def problem_name(run: Run) -> str:
    return run.problem + "†" * ("reconstructed" in run.tags)


def case_name(run: Run, results: Results) -> str:
    return problem_name(run) + f" #{run.start}" * results.several_starts


def name_notes(runs: list[Run], with_starts: bool) -> list[str]:
    """For the marks in the names of these runs' problems."""
    marked = any("reconstructed" in run.tags for run in runs)
    notes = ["† marks a problem whose formulas could not be checked in full against the published source."] * marked
    return notes + ["#k numbers the starting points; #0 is the one that comes with the problem."] * with_starts


def conditions(results: Results) -> str:
    """One paragraph on how the runs were made."""
    problems = len({problem for problem, _ in results.by_case})
    most = max((run.start for run in results.runs), default=0) + 1
    starts = (
        f" from {'up to ' * (len(results.by_case) < most * problems)}{most} starting points each"
        * results.several_starts
    )
    text = f"This report covers {several(len(results.methods), 'method')} on {several(problems, 'problem')}{starts}. "
    aims, accepts = ({each["config"][key] for each in results.manifests} for key in ("tolerance", "accept"))
    if len(aims) == 1:
        text += f"Each solver was given the stopping tolerance {tolerance(*aims)}. "
    if len(aims) > 1 or len(accepts) > 1:
        text += "The merged experiments differ in their tolerances. "
    if len(accepts) == 1:
        text += _meaning_of_solved(max(accepts), {each.get("format_version") == 1 for each in results.manifests})
    inexact = {run.problem: run.derivatives for run in results.runs if run.derivatives not in ("exact", "")}
    for kind in dict.fromkeys(inexact.values()):
        text += f" Derivatives of {listed([name for name in inexact if inexact[name] == kind], 20)}: {kind}."
    return text.strip() + _settings(results)


def _settings(results: Results) -> str:
    """A label such as ``phr`` would otherwise pass for the method with its defaults."""
    settings = {
        entry.get("family", label): ", ".join(f"{key} = {as_in_yaml(entry['params'][key])}" for key in entry["set"])
        for label, entry in results.method_entries.items()
        if "set" in entry
    }
    named = [f"{label} ({given})" for label, given in settings.items()]
    return f" The config sets parameters of {listed(named, 20)}." if named else ""


def _meaning_of_solved(accept: float, of_format_1: set[bool]) -> str:
    text = (
        "Whatever the solver reports, a run counts as solved only if the point that it returns passes an independent "
        f"check: the constraint violation and the scaled KKT residual must both be at most {tolerance(accept)}."
    )
    if False in of_format_1:
        text += (
            " So that badly scaled problems are judged fairly, the violation relative to each constraint's size, and "
            f"the fraction by which the objective could still improve, must be at most {tolerance(math.sqrt(accept))}."
        )
    return text + " Runs stored by an earlier release had no tests of relative size." * (True in of_format_1)


def cautions(results: Results) -> list[str]:
    """What would mislead a reader of the tables who did not know it."""
    found = []
    if unloaded := list(results.unloaded):
        found.append(f"These problems failed to load, and are left out for every method: {listed(unloaded)}.")
    if contradicted := list(dict.fromkeys(run.problem for run in results.counted if contradicts(run))):
        found.append(f"Runs contradict what is stated about {listed(contradicted)}; see “What went wrong”.")
    if improved := list(dict.fromkeys(run.problem for run in results.counted if improves(run))):
        found.append(f"Runs improve on the best known objective of {listed(improved)}; see “Improvements”.")
    if twins := [" and ".join(names) for names in _twins(results)]:
        found.append(f"These seem to be one problem under two names, and count twice: {listed(twins)}.")
    if ratio := waiting_ratio(results):
        found.append(
            f"Wall time is up to {ratio:.1f} times CPU time: the machine was busy, or a solver waited. "
            "If you compare speeds, use the column cpu_seconds of runs.csv, or run again on a quiet machine."
        )
    return found


def _twins(results: Results) -> list[list[str]]:
    """Names that differ only in their collection's prefix, letter case and the zeros before their number."""
    groups: dict[tuple[str, int | None], dict[str, None]] = {}
    for run in results.counted:
        stem, _, parameters = run.problem.partition("(")
        spelling = re.sub(r"^\w+:|(?<=[a-z])0+(?=\d)", "", stem.casefold())
        groups.setdefault((f"{spelling}({parameters}", run.n), {})[run.problem] = None
    return [list(names) for names in groups.values() if len(names) > 1]


def faults(results: Results, most: int) -> list[str]:
    """The messages of the problems that did not load, and of the runs in which something broke."""
    lines = [f"{run.problem}: {run.status}: {run.message}" for run in results.unloaded.values()]
    broken = (run for run in results.counted if run.status in ("error", "crashed", "memory_limit"))
    lines += [f"{run.method} on {case_name(run, results)}: {run.status}: {run.message}" for run in broken]
    return lines[:most] + [f"And {len(lines) - most} more; see the column `message` of runs.csv."] * (len(lines) > most)


def provenance(results: Results) -> list[str]:
    return [
        f"{each['config']['name']}: {each.get('date', '')[:10]}, {each.get('cpu', '')}; "
        + ", ".join(f"{name} {version}" for name, version in each.get("versions", {}).items())
        + "."
        for each in results.manifests
    ]
