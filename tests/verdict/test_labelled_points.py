"""A small part of benchmarks/verdict.py, whose labels come from certified optima and not from the verdict."""

from pathlib import Path

import pytest


@pytest.fixture
def benchmark_modules(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    import labelled_points
    import verdict

    return labelled_points, verdict


def test_the_verdict_agrees_with_the_labels_where_the_standard_tests_do_not(benchmark_modules):
    points, verdict = benchmark_modules
    hard = ("acid-salt", "budget-in-currency", "constant-in-objective", "flat-constraints", "huge-from-zero")
    cases = [points.Case("hard-cases", name) for name in (*hard, "steep-slack", "tiny-objective")]
    for seed, name in enumerate(("hs014", "hs035", "hs043", "hs062", "hs064", "hs071", "hs076", "hs113")):
        cases.append(points.Case("units", name, "own start", (seed,)))

    passed = {"right": [], "wrong": []}
    for case in cases:
        labelled = [point for point in points.labelled_points(case) if point.label]
        for point, outcome in zip(labelled, verdict.judge_case(case, labelled), strict=True):
            if outcome.passes_standard_tests:
                passed[point.label].append(outcome.solved)

    assert len(passed["right"]) >= 30
    assert len(passed["wrong"]) >= 30
    # A point just beyond a label's limit may be just within the verdict's, and the CPU decides where solvers stop.
    assert passed["right"].count(False) <= 1
    assert passed["wrong"].count(True) <= 1
