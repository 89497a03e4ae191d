"""Cases worked out on paper."""

from dataclasses import replace

import pytest

from alm_bench.report.figures.style import style_of
from alm_bench.report.statistics.profiles import data_profile, performance_profile
from alm_bench.report.statistics.summary import summary_rows
from alm_bench.report.statistics.wins import wins
from alm_bench.report.table import Best
from alm_bench.report.tables.by_problem import comparison_section
from alm_bench.report.writers.csv_files import profile_csv

#              wins  tie  only A  nobody  both zero  zero against 3
COSTS = {"A": [10, 5, 7, None, 0, 0], "B": [40, 5, None, None, 0, 3]}


def test_the_performance_profile(results_from):
    profile = performance_profile(results_from(COSTS), "function_evaluations")
    assert profile.measures == {"A": [1, 1, 1, 1, 1], "B": [1, 1, 4]}
    assert [profile.fraction("B", tau) for tau in (1, 3.99, 4, 1e300)] == [2 / 6, 2 / 6, 3 / 6, 3 / 6]
    assert profile_csv(profile).decode().splitlines() == ["tau,A,B", f"1.0,{5 / 6},{2 / 6}", f"4.0,{5 / 6},0.5"]


def test_short_times_keep_their_ratios_beside_a_zero(results_from):
    assert performance_profile(results_from({"A": [0, 0.001], "B": [0, 0.008]}), "seconds").measures["B"] == [1, 8]


def test_the_data_profile_counts_in_simplex_gradients(results_from):
    assert data_profile(results_from(COSTS), "function_evaluations").measures["B"] == [0, 1.5, 2.5, 20]


def test_the_summary(results_from):
    results = results_from(COSTS)
    a, b = summary_rows(results)
    assert (a["solved"], b["solved"], a["solved_by_all"], b["function_evaluations"]) == (5, 4, 4, 48)
    assert a["sgm_function_evaluations"] == pytest.approx((20 * 15 * 10 * 10) ** 0.25 - 10)
    assert (wins(results, "A", "B"), wins(results, "B", "A")) == (3, 0)


def test_a_false_claim_is_counted_and_not_solved(results_from):
    (row,) = summary_rows(results_from({"A": [None, 1]}, status="converged"))
    assert (row["solved"], row["claimed_not_solved"]) == (1, 1)


@pytest.mark.parametrize(("maximize", "cells"), [(False, ["1‡", "9"]), (True, ["1", "9‡"])])
def test_another_local_minimum_is_marked_and_never_best(maximize, cells, results_from):
    results = results_from({"A": [1], "B": [9]}, maximize=maximize)
    results = replace(results, runs=[replace(results.runs[0], objective=2.0), results.runs[1]])
    row = comparison_section(results).tables[0].rows[0][2:]
    assert row == cells
    assert [isinstance(cell, Best) for cell in row] == [maximize, not maximize]
    assert wins(results, "A", "B") == wins(results, "B", "A") == 0


def test_twelve_lines_differ_without_colour():
    assert len({style_of(i)["marker"] for i in range(12)}) == 12


def test_a_method_called_tau_keeps_its_own_column(results_from):
    profile = performance_profile(results_from({"tau": [1], "tau (method)": [2]}), "function_evaluations")
    assert profile_csv(profile).startswith(b"tau,tau (method)',tau (method)\n")
