"""Columns line up in a terminal and in Markdown, whatever the script of the labels and the size of the table."""

import pytest

from alm_bench.cli.terminal import print_table
from alm_bench.report.table import Table, aligned
from alm_bench.report.writers.markdown import table_lines

SMALL_AND_LARGE = [1, 400]
"""How often the rows of a table are repeated."""


@pytest.mark.parametrize("repeats", SMALL_AND_LARGE)
@pytest.mark.parametrize(
    ("label", "padding"),
    [("罰金法", ""), ("🚀 go", " "), ("ＡＬ", "  "), ("x\N{COMBINING MACRON}", "     "), ("ρ†", "    ")],
)
def test_a_label_is_padded_by_the_places_that_it_takes(label, padding, repeats):
    rows = [["method", "1"], [label, "22"]] * repeats
    lines = aligned(rows, [True, False], ("|", "|", "|"))
    assert lines == ["|method| 1|", f"|{label}{padding}|22|"] * repeats


@pytest.mark.parametrize("repeats", SMALL_AND_LARGE)
def test_numbers_keep_their_digits(repeats):
    rows = [["007", "1.0e-06", "True"], ["1,000", " 2.50 ", ""]] * repeats
    lines = aligned(rows, [False, False, True], ("", "  ", ""))
    assert lines == ["  007  1.0e-06  True", "1,000     2.50      "] * repeats


def test_wide_labels_line_up_in_markdown_and_in_the_terminal(capsys):
    table = Table("", ["Method", "Solved"], [["罰金", "1/2"], ["🚀", "2/2"]])
    assert table_lines(table) == [
        "| Method | Solved |",
        "| :----- | -----: |",
        "| 罰金   |    1/2 |",
        "| 🚀     |    2/2 |",
    ]

    print_table(table)
    assert capsys.readouterr().out.splitlines() == ["Method  Solved", "罰金       1/2", "🚀         2/2"]


def test_a_long_cell_does_not_widen_every_row_of_markdown():
    lines = table_lines(Table("", ["a", "b"], [["y" * 90, "1"], ["z", "2"]]))
    assert lines[2:] == [f"| {'y' * 90} |   1 |", f"| {'z':60} |   2 |"]


def test_a_large_table_of_narrow_characters_does_not_wait_for_tabulate(monkeypatch):
    monkeypatch.delattr("tabulate.tabulate")
    assert aligned([["λ†", "–"]] * 400, [True, False], ("", " ", "")) == ["λ† –"] * 400
