import json
import shutil
from pathlib import Path

import pytest

CONFIG = """
problems: [mine.yaml, hs071, 506]
methods: [phr, accelerated, "mine.py:stay"]
starts: {count: 2}
repeat: 2
"""
PLUGIN = """
import alm_bench, helper

def stay(task):
    return alm_bench.Result(task.x0, "stalled", message=helper.WORD)
"""


@pytest.fixture
def config(write):
    write("mine.yaml", "minimize: (x1 - 2)^2\nstart: [0]")
    write("mine.py", PLUGIN)
    write("helper.py", "WORD = 'one'")
    return write("c.yaml", CONFIG)


def test_the_rows_do_not_depend_on_jobs_or_on_other_problems(config, cli, write, rows):
    cli("run", config, "-o", "one", "--jobs", 1)
    cli("run", config, "-o", "two", "--jobs", 2)
    cli("run", write("more.yaml", CONFIG.replace("[mine.yaml", "[hs006, mine.yaml")), "-o", "more")
    assert rows("one") == rows("two") == rows("more")[6:]
    assert [row["start"] for row in rows("one")] == ["0", "1"] * 9


def test_only_what_was_edited_runs_again(config, cli, write, rows):
    def reused(*more):
        return cli("run", config, *more).stderr.partition("Reusing ")[2].partition(" of")[0]

    assert reused() == ""
    write("c.yaml", CONFIG.replace("[phr, accelerated,", "[accelerated, {method: phr, label: PHR},"))
    assert reused() == "18"
    assert [row["method"] for row in rows("results/c")[:6:2]] == ["accelerated", "PHR", "stay"]
    write("mine.yaml", "minimize: (x1 - 3)^2\nstart: [0]")
    assert reused() == "12"
    write("helper.py", "WORD = 'two'")
    assert reused() == "12"
    assert rows("results/c")[-1]["message"] == "two"
    assert reused("--fresh") == ""


@pytest.mark.parametrize("name", ["report.md", "runs.csv", "manifest.json", "profiles/mine.svg"])
def test_a_foreign_folder_never_loses_a_file(name, config, cli, write):
    mine = write(f"thesis/{name}", "{}")
    cli("run", config, "-o", "thesis", "--fresh", status=2)
    assert [file for file in Path("thesis").rglob("*") if file.is_file()] == [mine]
    assert mine.read_text() == "{}"


def test_other_files_in_a_result_folder_are_kept(config, cli, write):
    notes = write("out/notes.txt", "mine")
    cli("run", config, "-o", "out")
    write("c.yaml", CONFIG + "output: {formats: csv}")
    cli("run", config, "-o", "out")
    assert notes.exists()
    assert not Path("out/report.md").exists()  # it would be stale


def test_a_newer_format_is_refused_untouched(config, cli, write):
    manifest = write("out/manifest.json", '{"format_version": 99}')
    for command in (["run", config, "-o", "out", "--fresh"], ["report", "out"], ["compare", "out", "out"]):
        assert "format_version 99 is newer" in cli(*command, status=2).stderr
    assert list(Path("out").iterdir()) == [manifest]


def test_format_version_1_opens_whole(cli, rows):
    """The folder was written by the first release, and is never regenerated."""
    original = Path(__file__).parent / "format_1"
    shutil.copytree(original, "old")
    Path("old/runs.csv").unlink()
    cli("report", "old", "-f", "csv", "-f", "html")
    assert [{key: row[key] for key in rows(original)[0]} for row in rows("old")] == rows(original)
    assert list(Path("old/traces").glob("path-*.svg"))


def test_long_vectors_go_to_a_file(cli, write, rows):
    cli("run", write("c.yaml", "problems: {name: box-qp, params: {n: 101}}\nmethods: phr"))
    assert json.loads(Path("results/c", rows("results/c")[0]["x"]).read_text()) == [10.0] * 101


def test_folders_merge(cli, write, rows):
    cli("run", write("a.yaml", "problems: [501, 503]\nmethods: [phr, slsqp]"))
    cli("run", write("b.yaml", "problems: 501\nmethods: [phr, ipopt]\ntolerance: 1e-7"))
    assert "differ in `tolerance`" in cli("report", "results/a", "results/b", "-o", "both").stderr
    assert [row["method"] for row in rows("both")[:4]] == ["phr [results/a]", "slsqp", "phr [results/b]", "ipopt"]
    report = Path("both/report.md").read_text()
    assert "not run" in report
    cli("report", "both")
    assert Path("both/report.md").read_text() == report
    cli("report", "results/a", "results/b", "-o", "results/a", status=2)
