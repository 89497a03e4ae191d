"""One row for each method."""

from alm_bench.report.columns import REACHED_BEST, heading_of, without_repeats
from alm_bench.report.results import Results
from alm_bench.report.statistics.summary import SHIFTS, common_costs, common_mean, outcomes
from alm_bench.report.table import MISSING, Number, Section, Table, count, mean, share
from alm_bench.report.wording import cases, listed, tolerance
from alm_bench.verdict.acceptance import solved_at

_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
TOTALS = ("outer_iterations", "inner_iterations", "function_evaluations", "gradient_evaluations")
_SAME_TIME = 0.05
"""CPU time is left out if it is within this fraction of the wall time for every method."""


def _over_common_cases(results: Results) -> str:
    compared, shared = results.common
    if not shared:
        return "no problem, since none was solved"
    left_out = [method for method in results.methods if method not in compared]
    but = f" except {listed(left_out)} (otherwise no problem would be left)" if left_out else ""
    return f"the {cases(results, len(shared))} solved by every method{but}"


def outcome_table(results: Results, default_costs: tuple[str, ...] = TOTALS) -> Table:
    costs = results.options.costs_or(*default_costs)
    found = {method: outcomes(runs) for method, runs in results.by_method.items()}
    shares = {heading_of("solved"): ("solved", "runs")}
    accepts = " or ".join(dict.fromkeys(tolerance(each["config"]["accept"]) for each in results.manifests))
    notes = [f"A run is solved if its point passes an independent check of the KKT conditions at tolerance {accepts}."]
    if any(run.own_term is False for run in results.counted):
        shares["Solved with own penalty"] = "own_term_solved", "own_term"
        notes.append(
            "Some methods change the classical penalty term for only one kind of constraint. “Solved with own penalty” "
            "counts only the problems that have that kind. A dash means that the column does not apply."
        )
    if any(each["best_known"] for each in found.values()):
        shares[REACHED_BEST] = "optimal", "best_known"
    if any(0 < each["best_known"] < each["runs"] for each in found.values()):
        notes.append(f"“{REACHED_BEST}” counts only the problems for which such a value is on record.")

    def total(method: str, cost: str) -> Number:
        values = common_costs(results, method, cost)
        return (mean if "seconds" in cost else count)(sum(values) if values else None)  # type: ignore[arg-type]

    body = [
        [
            results.label(method),
            *(share(each[part], each[whole]) for part, whole in shares.values()),
            "unknown" if (wrong := each["claimed_not_solved"]) is None else count(wrong),
            *(total(method, cost) for cost in costs),
        ]
        for method, each in found.items()
    ]
    notes.append(f"The costs are totals over {_over_common_cases(results)}.")
    if any(MISSING in row[-len(costs) :] for row in body):
        notes[-1] += " A dash means that the method has no such total."
    header = ["Method", *shares, "Claimed success, failed check", *map(heading_of, costs)]
    table = Table("Problems solved and total cost of each method", header, body, notes=notes, name="outcomes")
    return without_repeats(table, [heading_of(cost) for cost in results.options.costs or ()])


def _means_table(results: Results) -> Table:
    times = [[common_mean(results, method, cost) for cost in ("seconds", "cpu_seconds")] for method in results.methods]
    gaps = [abs(cpu / wall - 1) for wall, cpu in times if wall and cpu is not None]
    timed = ("cpu_seconds",) * any(gap > _SAME_TIME for gap in gaps)
    costs = results.options.costs_or("inner_iterations", "function_evaluations", "seconds", *timed)

    def cell(method: str, cost: str) -> Number:
        value = common_mean(results, method, cost)
        return mean(value and 1000 * value if "seconds" in cost else value)

    body = [[results.label(method), *(cell(method, cost) for cost in costs)] for method in results.methods]
    header = ["Method", *(heading_of(cost).replace("(s)", "(ms)") for cost in costs)]
    shifts = f"{SHIFTS['function_evaluations']:g} for counts and {1000 * SHIFTS['seconds']:g} ms for times"
    note = (
        f"Each entry is a shifted geometric mean over {_over_common_cases(results)}: the geometric mean of cost + s, "
        f"minus s. The shift s is {shifts}, and keeps the easiest problems from deciding the mean."
    )
    if gaps and not (timed or results.options.costs):
        note += f" The wall time shown also stands for the CPU time, which is within {_SAME_TIME:.0%} of it."
    return Table("Mean cost per problem", header, body, notes=[note], name="means")


def _accuracy_table(results: Results) -> Table:
    body = [
        [results.label(method), *(count(sum(solved_at(run, accept) for run in runs)) for accept in _TOLERANCES)]
        for method, runs in results.by_method.items()
    ]
    aims = " or ".join(dict.fromkeys(tolerance(each["config"]["tolerance"]) for each in results.manifests))
    note = (
        f"Each column counts how many of the {cases(results, len(results.by_case))} pass an independent check of the "
        f"KKT conditions at that tolerance. All columns judge the same runs, made with the stopping tolerance {aims}."
    )
    header = ["Method", *map(tolerance, _TOLERANCES)]
    return Table("Problems solved at each tolerance", header, body, notes=[note], name="accuracy")


def summary_section(results: Results) -> Section:
    return Section("Summary", [outcome_table(results), _means_table(results), _accuracy_table(results)])
