"""Which of two methods did better on a case."""

from alm_bench.model.run import Run, same_objective
from alm_bench.report.results import Results, case_of


def same_solution(a: Run, b: Run) -> bool:
    """Return whether both runs are solved at the same objective, so that their costs compare.

    It is enough that the objectives agree on the scale of either run.
    """
    if not (a.solved and b.solved):
        return False
    if a.objective is None or b.objective is None:
        return False
    if same_objective(a.objective, b.objective, b.objective_size):
        return True
    return same_objective(b.objective, a.objective, a.objective_size)


def beats(a: Run, b: Run) -> bool:
    """Return whether a alone is solved, or both are at the same objective and a took fewer function evaluations."""
    if not (a.solved and b.solved):
        return a.solved
    if a.function_evaluations is None or b.function_evaluations is None:
        return False
    return a.function_evaluations < b.function_evaluations and same_solution(a, b)


def wins(results: Results, first: str, second: str) -> int:
    """Return the number of cases on which the first method beats the second, of those that both were run on."""
    number = 0
    for run in results.by_method[first]:
        runs = results.by_case[case_of(run)]
        if second in runs and beats(runs[first], runs[second]):
            number += 1
    return number
