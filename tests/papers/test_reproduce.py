import shutil
from pathlib import Path

from alm_bench.papers import reproduction


def test_every_paper_reproduces(cli):
    cli("reproduce", "--output", "out")
    report = Path("out/reproduce.md").read_text()
    assert all(f"\n## {paper}\n" in report for paper in reproduction.PAPERS)
    assert "and 0 should agree but do not" in report


def test_a_figure_that_should_agree_and_does_not_fails(cli, monkeypatch):
    table = shutil.copytree(reproduction.PUBLISHED, Path("published")) / "hyperbolic.yaml"
    table.write_text(table.read_text().replace("5.87279571", "5.87289571"))
    monkeypatch.setattr(reproduction, "PUBLISHED", table.parent)
    assert "DIFFERS, and should agree" in cli("reproduce", "hyperbolic", status=1).stdout


def test_the_users_file_is_not_replaced(cli, write):
    mine = write("out/reproduce.md", "my notes")
    cli("reproduce", "exponential", "-o", "out", status=2)
    assert mine.read_text() == "my notes"
