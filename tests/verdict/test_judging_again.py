"""Stored runs under another tolerance, other tests, or beside those of an earlier verdict."""

import shutil
from pathlib import Path

import casadi
import numpy as np
import pytest

import alm_bench
from alm_bench.verdict.acceptance import judged_at

FORMAT_3 = Path(__file__).parents[1] / "experiment/format_3"
STUDY = "problems: [hs071, tiny-objective]\nmethods: [ipopt]\n"


@pytest.mark.parametrize("accept", [1e-5, 1e-4, 1e-3, 1e-2])
@pytest.mark.parametrize("error", [1e-7, 1e-5, 1e-3, 1.0])
def test_a_looser_tolerance_decides_as_a_run_at_that_tolerance_does(three_exponentials, program, accept, error):
    """The points lie between the solution of a fit and a place on the floor of its valley."""
    problem = program(three_exponentials(casadi.exp), [1, 0.4, 5, 5.2, 6, 8])
    solution = np.array([0.1, 1, 0.9, 3, 1.5, 5])
    in_the_valley = np.array([0.25, 1.4651389316, 1.6809736581, 3.9531128857, 0.5690834273, 5.7900048264])
    x = solution + error * (in_the_valley - solution)

    def method(task):
        return alm_bench.Result(x, "converged")

    direct = alm_bench.solve(problem, method, accept=accept)
    assert judged_at(alm_bench.solve(problem, method), accept).solved == direct.solved
    if error != 1e-3:
        assert direct.solved == (error < 1)


def test_a_report_shows_what_the_further_tests_change(cli, write, rows):
    cli("run", write("c.yaml", STUDY), "-o", "out")
    report = Path("out/report.md").read_text()
    assert "By standard tests" in report
    paragraph = report.split("## How runs were judged\n\n")[1].split("\n")[0]
    assert paragraph.count(". ") == 4
    assert "duality gap" in paragraph
    assert [row["solved"] for row in rows("out")] == ["true", "false"]

    cli("report", "out", "--tests", "standard")
    assert [(row["solved"], row["tests"]) for row in rows("out-standard")] == [("true", "standard")] * 2
    report = Path("out-standard/report.md").read_text()
    assert "By standard tests" not in report
    assert "duality gap" not in report
    assert [row["solved"] for row in rows("out")] == ["true", "false"]


def test_the_config_key_keeps_every_measure_so_that_all_tests_can_be_applied_later(cli, write, rows):
    cli("run", write("c.yaml", STUDY + "tests: standard"), "-o", "out")
    assert [row["solved"] for row in rows("out")] == ["true", "true"]
    cli("report", "out", "--tests", "all")
    assert [row["solved"] for row in rows("out-all")] == ["true", "false"]

    refusal = cli("compare", "out-all", "out", status=2)
    assert "judged by the standard tests alone" in refusal.stderr


def test_runs_of_an_earlier_verdict_are_mixed_with_new_ones_only_with_a_notice(cli, write, rows):
    shutil.copytree(FORMAT_3, "old")
    cli("run", write("c.yaml", STUDY), "-o", "new")
    notice = "verdicts of different releases"

    assert notice in " ".join(cli("report", "old", "new", "-o", "both", "-f", "markdown", "-f", "csv").stderr.split())
    assert notice in Path("both/report.md").read_text()
    assert {row["verdict_version"] for row in rows("both")} == {"1", "2"}
    assert "`verdict_version`" in cli("compare", "old", "both").stderr

    cli("report", "old", "new", "-o", "standard", "-f", "markdown", "--tests", "standard")
    assert notice not in Path("standard/report.md").read_text()
    assert "verdict_version" not in cli("compare", "new", "new").stderr


@pytest.mark.parametrize("accept", [1e-5, 1e-3, 1e-2])
def test_a_looser_tolerance_changes_no_measure_though_it_would_pass_the_given_multipliers(program, accept):
    problem = program(lambda x: 1 + x[0] + x[1] ** 2, [3, 1], lambda x: [x[0]], cl=1)

    def method(task):
        return alm_bench.Result(np.array([1 - 5e-7, 0]), "converged", multipliers=np.array([-1 - 5e-6]))

    default = alm_bench.solve(problem, method)
    looser = alm_bench.solve(problem, method, accept=accept)
    assert (looser.optimality, looser.relative_gap) == (default.optimality, default.relative_gap)
