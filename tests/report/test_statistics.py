"""The numbers that people publish, each against a value from paper and pencil or from a printed table."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from alm_bench.report.statistics.profiles import data_profile, performance_profile
from alm_bench.report.statistics.significance import holm, log_ratios, ratio_of
from alm_bench.report.statistics.summary import mean_cost, outcomes, summary_rows, waiting_ratio
from alm_bench.report.statistics.sweeps import cross_validated, ranking
from alm_bench.report.statistics.wins import wins

COST = "function_evaluations"


def with_run(results, method, problem, **fields):
    """Return the results with other fields in one run."""
    runs = [replace(run, **fields) if (run.method, run.problem) == (method, problem) else run for run in results.runs]
    return replace(results, runs=runs)


def as_a_sweep(results):
    entries = [{"label": label, "family": "f", "sweep": {"k": label}} for label in results.methods]
    results.manifests[0]["config"]["methods"] = entries
    return results


@pytest.mark.parametrize("cost", ["seconds", "cpu_seconds"])
def test_times_are_shifted_by_a_millisecond(cost):
    assert mean_cost([0.0, 0.099], cost) == pytest.approx(0.009)  # √(1 ms · 100 ms) − 1 ms


def test_only_a_claim_of_convergence_is_a_false_claim(results_from):
    results = with_run(results_from({"A": [None, None, 1]}), "A", "p0", status="converged")
    assert outcomes(results.runs).claimed_not_solved == 1
    assert outcomes(with_run(results, "A", "p1", status="unknown").runs).claimed_not_solved is None


def test_a_crashed_start_still_counts_against_the_best_known_objective(results_from):
    results = results_from({"A": [1, None]}, best_objective=1.0)
    solved, crashed = results.runs
    counts = outcomes([solved, replace(crashed, problem="p0", start=1, best_objective=None)])
    assert (counts.optimal, counts.best_known) == (1, 2)


def test_a_total_with_an_unknown_term_is_unknown(results_from):
    results = with_run(results_from({"A": [3, 4]}), "A", "p0", function_evaluations=None)
    (row,) = summary_rows(results)
    assert (row[COST], row[f"sgm_{COST}"], row["inner_iterations"]) == (None, None, 7)


def test_the_waiting_ratio_is_the_worst_methods_and_allows_for_the_clock(results_from):
    assert waiting_ratio(results_from({"A": [2], "B": [5], "C": [1]}, cpu_seconds=1.0)) == 5
    assert waiting_ratio(results_from({"A": [1.52]}, cpu_seconds=1.0)) is None
    assert waiting_ratio(results_from({"A": [1.54]}, cpu_seconds=1.0)) == 1.54


@pytest.mark.parametrize("coarser", ["A", "B"])
def test_objectives_are_the_same_if_they_agree_on_either_runs_scale(coarser, results_from):
    results = with_run(results_from({"A": [1], "B": [2]}, objective_size=1.0), "A", "p0", objective=1.001)
    assert wins(results, "A", "B") == 0
    assert wins(with_run(results, coarser, "p0", objective_size=1000.0), "A", "B") == 1


def test_a_data_profile_counts_unsolved_cases_and_divides_only_evaluations(results_from):
    results = results_from({"A": [8, 12, None, None]}, n=3)
    assert data_profile(results, COST).fraction("A", 2) == 1 / 4
    assert data_profile(results, "inner_iterations").measures == {"A": [8, 12]}


def test_a_method_that_does_not_report_a_cost_is_not_shown_as_failing(results_from):
    results = results_from({"A": [1], "silent": [1], "failing": [None]})
    results = with_run(results, "silent", "p0", function_evaluations=None)
    results = with_run(results, "failing", "p0", function_evaluations=None)
    assert performance_profile(results, COST).measures == {"A": [1], "failing": []}


def test_a_ratio_needs_the_same_objective_and_two_costs_that_divide(results_from):
    results = results_from({"A": [8, 0, 0, 5, 7], "B": [2, 0, 3, 0, 1]})
    results = with_run(results, "A", "p4", objective=2.0)
    assert np.exp(log_ratios(results, "A", "B", COST)) == pytest.approx([4, 1])


def test_the_ratios_of_a_problems_starts_are_averaged_geometrically(results_from):
    results = results_from({"A": [2, 8, 32], "B": [1, 1, 1]})
    runs = [replace(run, problem="q", start=int(run.problem[1:])) for run in results.runs]
    assert np.exp(log_ratios(replace(results, runs=runs), "A", "B", COST)) == pytest.approx([8])


def test_equal_ratios_tie_in_the_ranks(results_from):
    # Four ratios of 2 and two of 1/2 share one rank, which makes it the sign test: p = 2 (1 + 6 + 15) / 64.
    results = results_from({"A": [2, 6, 10, 14, 9, 500], "B": [1, 3, 5, 7, 18, 1000]})
    assert ratio_of(log_ratios(results, "A", "B", COST)).p == pytest.approx(44 / 64)


def test_five_problems_are_the_fewest_that_are_tested():
    assert ratio_of(np.arange(1.0, 5)).p is None
    assert ratio_of(np.arange(1.0, 6)).p == pytest.approx(2 / 32)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_signed_rank_test_on_darwins_plants(sign):
    # Of the 2¹⁵ choices of signs, 676 give a sum of ranks of at most the 24 that the negative differences have.
    differences = np.array([49, -67, 8, 16, 6, 23, 28, 41, 14, 29, 56, 24, 75, 60, -48]) / 100
    assert ratio_of(sign * differences).p == pytest.approx(2 * 676 / 2**15)


def test_zeros_take_no_rank():
    # The ranks are −1, −2, 3, 4 and 5, and 5 of the 32 choices of signs give the negative ones a sum of at most 3.
    assert ratio_of(np.array([0, 0, 0, -1, -2, 3, 4, 5.0])).p == pytest.approx(2 * 5 / 32)


def test_the_bootstraps_level_gives_the_width_of_students_interval(monkeypatch):
    bootstrap = stats.bootstrap
    levels = []

    def recording(*arguments, **options):
        levels.append(options["confidence_level"])
        return bootstrap(*arguments, **options)

    monkeypatch.setattr(stats, "bootstrap", recording)
    ratio_of(np.arange(10.0))

    # The table of Student's t has 2.262 for 9 degrees of freedom. The bootstrap's variance is 9/10 of the unbiased one.
    standard_errors = 2.262 / math.sqrt(9 / 10)
    assert levels == [pytest.approx(math.erf(standard_errors / math.sqrt(2)), abs=2e-5)]


def test_holms_adjustment_stops_at_one_and_treats_ties_alike():
    assert holm([0.6, 0.01, 0.01, 0.7]) == pytest.approx([1, 0.04, 0.04, 1])


def test_a_setting_without_a_cost_ranks_after_its_equals(results_from):
    results = with_run(results_from({"a": [1], "b": [9]}), "a", "p0", function_evaluations=None)
    assert [setting.label for setting in ranking(as_a_sweep(results), "f").settings] == ["b", "a"]


def test_problems_are_dealt_to_the_folds_in_turn(results_from):
    # By name, p0 and p9 are the first and the eleventh, so they share a fold. Only without both does b lose its lead.
    results = results_from({"a": [None, *[1] * 8, None, 1], "b": [2] * 11})
    assert cross_validated(as_a_sweep(results), "f").chosen == ["a"] + ["b"] * 9


def test_a_failed_run_has_no_cross_validated_cost(results_from):
    # The settings share no solved case, so costs are over those of a. Without p0, b solves more, and it fails on p0.
    results = results_from({"a": [1, 1, None, None], "b": [None, None, 1, 1]})
    assert cross_validated(as_a_sweep(results), "f").mean_cost is None


def test_one_run_without_a_cost_does_not_take_a_method_out_of_a_profile(results_from):
    results = with_run(results_from({"A": [1, 1], "B": [2, None]}), "B", "p1", function_evaluations=None)
    assert performance_profile(results, COST).measures == {"A": [1, 1], "B": [2]}


def test_runs_with_a_methods_own_term_are_counted_though_one_crashed(results_from):
    results = with_run(results_from({"A": [1, 1, None, None]}, own_term=True), "A", "p3", own_term=None)
    (row,) = summary_rows(results)
    assert (row["own_term"], row["own_term_solved"]) == (3, 2)


def test_extended_runs_are_counted(results_from):
    assert outcomes(with_run(results_from({"A": [1, 1]}), "A", "p0", extended=True).runs).extended == 1


def test_a_run_without_an_objective_agrees_with_no_other(results_from):
    results = results_from({"A": [1], "B": [2]})
    assert wins(results, "A", "B") == 1
    assert wins(with_run(results, "A", "p0", objective=None), "A", "B") == 0


def test_one_problem_has_a_ratio_and_none_has_none():
    assert ratio_of(np.log([3.0])).mean == pytest.approx(3)
    assert ratio_of(np.zeros(0)).mean is None


def test_two_differences_among_ties_are_tested():
    assert ratio_of(np.array([0, 0, 0, 1, 2.0])).p == pytest.approx(2 / 4)
    assert ratio_of(np.array([0, 0, 0, 0, 2.0])).p == 1
