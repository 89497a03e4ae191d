import json
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

import alm_bench

COLUMNS = (
    "problem method start n m status solved verdict objective violation optimality kkt_norm outer_iterations "
    "inner_iterations function_evaluations gradient_evaluations hessian_evaluations penalty seconds extended x "
    "multipliers message"
)


def test_help_imports_nothing_heavy():
    script = "import sys, alm_bench.cli; print({'numpy', 'casadi', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_version(cli):
    assert cli("--version").stdout == f"alm-bench {alm_bench.__version__}\n"


def test_the_sharp_config_writes_the_papers_tables(cli, rows):
    assert "sharp-varying" in cli("run", "sharp").stdout
    report = Path("results/sharp/report.md").read_text()
    assert " ".join(rows("results/sharp")[0]).startswith(COLUMNS.replace(" seconds", ""))
    assert (
        " ".join(report.split()).count("| Prob. | It. | KKT norm | Int. It. | Inform | x | f(x) | λ | Infeas. |") == 3
    )
    assert "p502†" in report
    assert json.loads(Path("results/sharp/manifest.json").read_text())["config"]["methods"][1]["params"]["tau"] == 0.9


def test_solve_prints_one_object(cli):
    answer = json.loads(
        cli("solve", "box-qp", "--method", "hyperbolic", "--set", "bounds=penalize", "--trace", "--json").stdout
    )
    assert set(COLUMNS.split()) <= set(answer)
    assert (answer["trace"][0]["k"], answer["trace"][0]["x"]) == (0, [50, 50])
    assert len(answer["trace"]) == answer["outer_iterations"] + 1


def test_solve_uses_accelerated_and_takes_problem_parameters(cli):
    assert "accelerated" in cli("solve", "box-qp", "--param", "n=3").stdout
    assert json.loads(cli("solve", "box-qp", "--set", "n=3", "--json").stdout)["n"] == 3


def test_a_failure_is_a_result(cli):
    assert json.loads(cli("solve", "undefined-start", "--json").stdout)["objective"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve hs071 --set rho0", "KEY=VALUE"),
        ("solve hs071 --method phr --set tau=0,5", "decimal comma"),
        ("solve hs", "stands for 60 problems"),
        ("solve box-qp --param n=0", "n must be at least 1"),
        ("run sharpe", "did you mean 'sharp'"),
        ("show hyperbolc", "did you mean 'hyperbolic'"),
        ("report nowhere", "no such folder"),
        ("reproduce sharpe", "did you mean 'sharp'"),
    ],
)
def test_bad_arguments(arguments, message, cli):
    assert message in cli(*arguments.split(), status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("list problems", "hs071"),
        ("list collections", "sharp35"),
        ("list methods", "nlopt-auglag"),
        ("list configs", "all-methods"),
        ("show HS71", "x1*x2*x3*x4"),
        ("show box-qp", "n=2"),
        ("show sharp35", "35 problems"),
        ("show sharp-fixed", "s_min"),
        ("show cutest:HS6", "S2MPJ"),
    ],
)
def test_list_and_show(arguments, text, cli):
    assert text in cli(*arguments.split()).stdout


def test_init_writes_files_that_run_and_replaces_none(cli, rows):
    cli("init", "new")
    cli("run", "new/config.yaml")
    assert rows("results/my-experiment")[0]["verdict"] == "optimal"
    assert "exists already" in cli("init", "new", status=2).stderr


def test_a_package_offers_a_method_through_an_entry_point(spawn, write, monkeypatch):
    write(
        "site/theirs.py",
        "import alm_bench\ndef stay(task, word='a'):\n    return alm_bench.Result(task.x0, 'stalled', message=word)",
    )
    write("site/theirs-1.0.dist-info/METADATA", "Name: theirs\nVersion: 1.0")
    write("site/theirs-1.0.dist-info/entry_points.txt", "[alm_bench.methods]\nstay-put = theirs:stay")
    write("c.yaml", "problems: 501\nmethods: {method: stay-put, params: {word: hello}}")
    monkeypatch.setenv("PYTHONPATH", str(Path("site").absolute()))
    assert spawn("run", "c.yaml").wait() == 0
    assert "hello" in Path("results/c/runs.csv").read_text()


@pytest.mark.parametrize("command", [("run", "c.yaml"), ("solve", "501", "--method", "phr")])
def test_an_entry_point_that_a_built_in_method_hides_gets_a_notice(command, cli, write, monkeypatch):
    hidden = {"PHR": EntryPoint("PHR", "theirs:stay", "alm_bench.methods")}
    write("c.yaml", "problems: 501\nmethods: phr")
    assert "built-in" not in cli(*command).stderr
    monkeypatch.setattr("alm_bench.experiment.planning.solvers.installed_methods", lambda: hidden)
    assert "phr is the built-in method, not the installed theirs:stay" in cli(*command).stderr
    with pytest.warns(UserWarning, match="built-in") as caught:
        alm_bench.solve(501, "phr")
    assert caught[0].filename == __file__


def test_a_report_names_the_parameters_that_the_config_sets(cli, write):
    swept = "{method: phr, label: swept, params: {scale: true, gamma: 100}, sweep: {tau: [0.1, 0.5]}}"
    write("c.yaml", f"problems: 501\nmethods: [exponential, {swept}]")
    cli("run", "c.yaml")
    assert "sets parameters of swept (gamma = 100, scale = true)." in Path("results/c/report.md").read_text()
