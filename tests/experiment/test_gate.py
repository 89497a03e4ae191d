import csv
import os
import re
import runpy
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from alm_bench.experiment.gate.comparison import Thresholds, compare
from alm_bench.model.run import Run

BASE = Run("p", "m", solved=True, objective=10.0, function_evaluations=100, seconds=1.0)


@pytest.mark.parametrize(
    ("change", "thresholds", "worse", "better"),
    [
        ({}, {}, 0, 0),
        ({"solved": False}, {}, 1, 0),
        ({"method": "renamed"}, {}, 1, 0),
        ({"objective": 10.01}, {}, 1, 0),
        ({"objective": 10.00001}, {}, 0, 0),
        ({"objective": 9.0}, {}, 0, 1),
        ({"objective": 9.0, "maximize": True}, {}, 1, 0),
        ({"function_evaluations": 122}, {}, 0, 0),
        ({"function_evaluations": 123}, {}, 1, 0),
        ({"function_evaluations": 123}, {"growth": 0.5}, 0, 0),
        ({"function_evaluations": 50}, {}, 0, 1),
        ({"seconds": 9.0}, {}, 0, 0),
        ({"objective": None}, {}, 1, 0),
        ({"function_evaluations": None}, {}, 1, 0),
        ({"function_evaluations": None}, {"costs": "method"}, 1, 0),
        ({"solved": False}, {"costs": "method"}, 1, 0),
        ({"inner_iterations": 5}, {}, 0, 0),
        ({"seconds": None}, {"time_growth": 1.0}, 1, 0),
        ({"seconds": 9.0}, {"time_growth": 1.0}, 1, 0),
    ],
)
def test_what_counts_as_a_change(change, thresholds, worse, better):
    found = compare([BASE], [replace(BASE, **change)], Thresholds(**thresholds))
    assert (found.runs_that_got(worse=True), found.runs_that_got(worse=False)) == (worse, better)


@pytest.mark.parametrize(("base_size", "new_size"), [(1.0, 1e-9), (1e-9, 1.0)])
def test_objectives_are_compared_on_the_finer_of_their_scales(base_size, new_size):
    base = replace(BASE, objective=1e-9, objective_size=base_size)
    assert compare([base], [replace(BASE, objective=2e-9, objective_size=new_size)], Thresholds()).failed


@pytest.mark.parametrize(("seconds", "failed"), [(0.011, False), (0.013, True)])
def test_a_hundredth_of_a_second_is_noise(seconds, failed):
    base = replace(BASE, seconds=0.001)
    assert compare([base], [replace(BASE, seconds=seconds)], Thresholds(time_growth=1.0)).failed == failed


@pytest.mark.parametrize(("slack", "count", "failed"), [(10, 2, False), (10, 3, True), (0, 0, False), (0, 1, True)])
def test_a_methods_mean_cost_is_shifted_by_the_slack_or_else_by_one(slack, count, failed):
    base = replace(BASE, function_evaluations=0)
    thresholds = Thresholds(growth=0.25, slack=slack, costs="method")
    assert compare([base], [replace(BASE, function_evaluations=count)], thresholds).failed == failed


def test_a_newly_solved_run_is_an_improvement():
    unsolved = replace(BASE, solved=False, status="stalled")
    comparison = compare([unsolved], [BASE], Thresholds())
    assert not comparison.failed
    assert comparison.checked == [(unsolved, [(False, "solved", "not solved (stalled)", "solved")])]


@pytest.mark.parametrize(("base_says", "new_says"), [(True, False), (False, True), (True, True)])
def test_either_run_may_say_that_the_objective_is_maximized(base_says, new_says):
    base = replace(BASE, maximize=base_says)
    lower = replace(BASE, maximize=new_says, objective=9.0)
    higher = replace(BASE, maximize=new_says, objective=11.0)
    assert compare([base], [lower], Thresholds()).failed
    assert not compare([base], [higher], Thresholds()).failed


def test_a_method_made_worse_fails_the_gate(cli, write):
    config = "problems: [hs071, 506]\nmethods: {method: phr, label: 'a<b', params: {%s}}"
    cli("run", write("c.yaml", config % ""), "-o", "base")
    assert "Passed" in cli("run", "c.yaml", "-o", "same", "--baseline", "base/runs.csv").stdout
    write("c.yaml", config % "rho0: 0.1, gamma: 1.1")
    failed = cli("run", "c.yaml", "-o", "worse", "--baseline", "base", "--junit", "gate.xml", status=1)
    assert re.search(r"\| hs071 +\| a&lt;b .* outer_iterations", failed.stdout)
    assert [case.get("classname") for case in ElementTree.parse("gate.xml").findall(".//failure/..")] == ["a<b"] * 2
    assert "Improvements" in cli("compare", "worse", "base", "--threshold", "50%").stdout
    cli("compare", "base", "worse", "--slack", 1000)


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16"), (",", "cp1252")])
def test_a_csv_that_went_through_a_spreadsheet_compares(delimiter, encoding, cli, write):
    cli("run", write("c.yaml", "problems: [hs071, unbounded]\nmethods: {method: phr, label: '=é'}"), "-o", "out")
    table = list(csv.reader(Path("out/runs.csv").read_text().splitlines()))

    def save(table):
        cells = [[re.sub(r"^(-?\d+)\.", r"\1,", cell.replace("true", "TRUE")) for cell in row[::-1]] for row in table]
        with open("sheet.csv", "w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows([*cells, [""] * len(table[0])])

    save(table)
    assert "2 baseline runs, 0 regressed and 0 improved" in cli("compare", "sheet.csv", "out").stdout
    table[1][table[0].index("objective")] = "17.01"
    save(table)
    assert "objective" in cli("compare", "sheet.csv", "out", status=1).stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the column `problem` is missing"),
        ("problem,method,solved,objective\n", "no runs in the baseline"),
        ("problem,method,solved,objective\np,m,perhaps,1", "b.csv:2: solved: must be true or false"),
        ("problem,method,solved,objective\np,m,true,1\np,m,true,1", "b.csv:3: the run of 'm' on 'p' is repeated"),
        ("problem,method,solved,objective\np,m,true", "b.csv:2: this row has 3 cells"),
        *(
            (f"Title\n\nproblem,method,solved,objective\np,m,true,{cell}", "b.csv:4: this run is solved, but its obj")
            for cell in ("nan", "-inf", "1e999", "")
        ),
        ("problem,method,solved,objective,inner_iterations\np,m,true,1,-3", "inner_iterations: must not be negative"),
    ],
)
def test_a_bad_baseline_cannot_pass(text, message, cli, write):
    assert message in cli("compare", write("b.csv", text), "b.csv", status=2).stderr


def test_our_own_gate_catches_a_method_made_30_percent_dearer_and_not_one_odd_run(cli):
    root = Path(__file__).parents[2]
    options, base = runpy.run_path(root / "tools/reference.py")["GATE"], root / "results/reference/all-methods/gate.csv"
    rows = list(csv.DictReader(base.read_text().splitlines()))

    def judged(chosen, factor, status):
        with open("new.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            for row in rows:
                count = row["function_evaluations"]
                dearer = {"function_evaluations": round(factor * int(count))} if count and chosen(row) else {}
                writer.writerow(row | dearer)
        return cli("compare", base, "new.csv", *options, "--junit", "gate.xml", status=status).stdout

    judged(lambda row: row["problem"] == "hs071", 2, status=0)
    for method in {row["method"] for row in rows if row["function_evaluations"]}:
        assert "1 became more costly" in judged(lambda row, method=method: row["method"] == method, 1.3, status=1)
        assert [case.get("classname") for case in ElementTree.parse("gate.xml").findall(".//failure/..")] == [method]


def test_a_small_objective_is_compared_at_its_own_size(cli, write):
    text = "My study; a title, with commas\n\nproblem;method;solved;objective;objective_size\np;m;true;%s;1e-8"
    cli("compare", write("a.csv", text % "1e-9"), write("b.csv", text % "2e-9"), status=1)
    cli("compare", "a.csv", write("b.csv", text % "1.00001e-9"))


@pytest.mark.parametrize(
    ("base", "new", "options", "message"),
    [
        ("1e-6,0", "1e-3,0", [], "accept = 0.001, looser than this baseline's 1e-06"),
        (",0", "1e-3,5e-4", [], "solved only under an `accept` looser than 1e-06"),
        ("1e-6,0", ",5e-4", [], "solved only under an `accept` looser than 1e-06"),
        (",2e-4", "1e-3,5e-4", [], None),
        ("1e-6,0", "1e-8,0", [], None),
        ("1e-6,0", "1e-6,0", ["--time-threshold", 1], "--time-threshold needs times"),
    ],
)
def test_a_comparison_that_would_mean_nothing_is_refused(base, new, options, message, cli, write):
    text = "problem,method,solved,objective,accept,optimality\np,m,true,1,"
    result = cli(
        "compare", write("a.csv", text + base), write("b.csv", text + new), *options, status=2 if message else 0
    )
    assert (message or "Passed") in result.output


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_run_never_writes_over_its_baseline(cli, write):
    config = write("c.yaml", "problems: 501\nmethods: phr\noutput: {formats: [csv]}")
    cli("run", config)
    shutil.copy("results/c/runs.csv", "copy.csv")
    shutil.copy("copy.csv", "results/c/old.csv")
    shutil.copytree("results/c", "twin", copy_function=os.link)
    Path("linked").mkdir()
    links = {"link": "results/c", "link.csv": "results/c/runs.csv", "linked/runs.csv": "../results/c/runs.csv"}
    for name, target in (links | {"results/c/out.csv": "../../copy.csv", "via.csv": "link/out.csv"}).items():
        Path(name).symlink_to(target)
    before = contents(".")
    inside = "results/c", Path("results/c").absolute(), "linked/../link", "results/c/runs.csv", "results/c/old.csv"
    for baseline in *inside, "link.csv", "linked", "twin", "link/out.csv", "via.csv":
        for more in [], ["-o", "link", "--fresh"], ["-o", "absent/../results/c/"]:
            assert "is in the result folder" in cli("run", config, "--baseline", baseline, *more, status=2).stderr
    for junit in "copy.csv", "results/c/runs.jsonl", config:
        for command in ["run", config, "-o", "new", "--baseline", "copy.csv"], ["compare", "copy.csv", "link"]:
            assert "is not JUnit XML" in cli(*command, "--junit", junit, status=2).stderr
    assert contents(".") == before
    for output in "results/c2", "results/c/new":
        assert "Passed" in cli("run", config, "-o", output, "--baseline", "link", "--junit", "gate.xml").stdout
    cli("run", config, "-o", "new", "--baseline", "link", "--junit", "new/runs.jsonl", status=2)
    assert "Passed" in cli("compare", "link", "new").stdout
