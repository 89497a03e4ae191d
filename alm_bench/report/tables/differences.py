"""Pairs of methods, and the settings of a sweep."""

from collections.abc import Iterator
from itertools import combinations

from alm_bench.report.columns import heading_of, noun_of
from alm_bench.report.latex_text import joined
from alm_bench.report.results import Results
from alm_bench.report.statistics.cross_validation import cross_validated
from alm_bench.report.statistics.significance import FEWEST_PROBLEMS, RESAMPLES, holm, log_ratios, ratio_of
from alm_bench.report.statistics.summary import ranked_settings, waiting_ratio, wins
from alm_bench.report.table import MISSING, Number, Section, Table, count, digits, mean, share, slug
from alm_bench.report.wording import cases

MAX_PAIRED = 16
MAX_CROSSED = 8
"""With more methods than this, ratios are to the first method alone."""


def _wins_table(results: Results) -> Table:
    methods = results.methods
    won = {(a, b): wins(results, a, b) for a in methods for b in methods if a != b}
    body = [
        [
            joined(f"({i}) ", results.label(a)),
            *(Number(f"{won[a, b]}:{won[b, a]}" if a != b else MISSING) for b in methods),
        ]
        for i, a in enumerate(methods, 1)
    ]
    note = (
        "An entry 7:3 means that the row's method wins 7 problems against the column's method, and loses 3. A method "
        "wins if it alone solves the problem, or if both reach the same objective and it takes fewer function "
        "evaluations."
    )
    header = ["Method", *(f"({i + 1})" for i in range(len(methods)))]
    return Table("Wins and losses of each pair of methods", header, body, notes=[note], name="wins")


def _ratio(value: float | None) -> str:
    return MISSING if value is None else f"{value:#.3g}".rstrip(".") if value < 1000 else f"{value:.0f}"


def _ratios_table(results: Results, cost: str) -> Table:
    first, *others = methods = results.methods
    pairs = list(combinations(methods, 2)) if len(methods) <= MAX_CROSSED else [(first, other) for other in others]
    ratios = [ratio_of(log_ratios(results, later, earlier, cost)) for earlier, later in pairs]
    several = len(pairs) > 1
    body = [
        [
            *(results.label(later), results.label(earlier), count(ratio.problems), Number(_ratio(ratio.mean))),
            Number(" to ".join(map(_ratio, ratio.interval)) if ratio.interval else MISSING),
            *(digits(p, 2) for p in (ratio.p, adjusted)[: 1 + several]),
        ]
        for (earlier, later), ratio, adjusted in zip(pairs, ratios, holm([each.p for each in ratios]), strict=True)
    ]
    header = ["Method", "Against", "Problems", "Ratio", "95% interval", "p", *["Adjusted p"] * several]
    note = (
        f"“Ratio” divides the first method's {noun_of(cost)} by the second's, so below 1 the first is "
        "cheaper. It is a geometric mean over the problems that both solved with the same objective, and ignores "
        "failures. "
        + "The starting points of a problem are averaged first. "
        * results.several_starts
        + "The interval shows how far the ratio might move on other, similar problems (a bootstrap with "
        f"{RESAMPLES} resamples). A small p means that the difference is unlikely to be chance (Wilcoxon's signed-rank "
        f"test). Both need at least {FEWEST_PROBLEMS} problems."
        + " “Adjusted p” has Holm's correction for multiple comparisons."
        * several
    )
    notes = [note, *["The machine was busy, so these wall times mislead."] * (cost == "seconds" and _busy(results))]
    title = f"Ratios of {noun_of(cost)} between methods"
    return Table(title, header, body, frozenset({0, 1}), notes, f"ratios-{slug(cost)}", keys=2)


def _busy(results: Results) -> bool:
    return waiting_ratio(results) is not None


def _sweep_tables(results: Results) -> Iterator[Table]:
    for family in results.sweeps:
        ranked, shared, cost = ranked_settings(results, family)
        body = [[results.label(each.label), share(each.solved, each.runs), mean(each.cost)] for each in ranked]
        note = joined(
            best_setting(results, family),
            " Settings are ranked by how many problems they solve, and then by the last column, which is the shifted "
            f"geometric mean of {noun_of(cost)} over the {cases(results, shared)} solved in common.",
        )
        notes = [note, cross_validation(results, family)] if ranked[0].solved else [note]
        header = ["Setting", "Solved", heading_of(cost)]
        title = f"Parameter settings of {family}, best first"
        yield Table(title, header, body, notes=notes, name=f"sweep-{slug(family)}".strip("-"))


def best_setting(results: Results, family: str) -> str:
    best, *rest = ranked_settings(results, family)[0]
    if not best.solved:
        return f"No setting of {family} solves anything."
    ties = sum((each.solved, each.cost) == (best.solved, best.cost) for each in rest)
    return joined("The best setting is ", results.label(best.label), f", tied with {ties} more" * bool(ties), ".")


def cross_validation(results: Results, family: str) -> str:
    """What the best setting achieves on problems that had no part in choosing it; empty if nothing is solved."""
    (best, *_), _, cost = ranked_settings(results, family)
    if not best.solved:
        return ""
    found = cross_validated(results, family)
    if found is None:
        return (
            "The best was chosen on these runs, and may do less well on other problems. "
            "Cross-validation needs two problems or more, with every run finished."
        )
    folds = len(found.chosen)
    text = (
        "A setting looks better on the problems that it was chosen on, so the choice was cross-validated: each of "
        f"{folds} groups of problems was scored with the setting that is best on the other groups. Chosen that way, a "
        f"setting solves {share(found.solved, found.runs)}, against {share(best.solved, best.runs)} for the best "
        "setting overall."
    )
    if found.cost is not None and best.cost is not None:
        text += f" The shifted geometric mean of {noun_of(cost)} is then {mean(found.cost)}, against {mean(best.cost)}."
    return f"{text} The best setting overall was chosen for {found.chosen.count(best.label)} of the {folds} groups."


def differences_section(results: Results) -> Section:
    number = len(results.methods)
    time = "cpu_seconds" if _busy(results) else "seconds"
    tables = [_wins_table(results)] if 1 < number <= MAX_PAIRED else []
    tables += [
        _ratios_table(results, cost) for cost in results.options.costs_or("function_evaluations", time) if number > 1
    ]
    return Section("Differences", [*tables, *_sweep_tables(results)])
