import csv
import io
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from playwright.sync_api import sync_playwright

from alm_bench.report.outputs import render

HOSTILE = [
    "=SUM(A1:A9)",
    "_a|b_ *c* `d` [e](f) $\\bad{$",
    "</script><img src=x onerror=document.title='owned'>",
    "[1] 50% & #2 ~^ \\input{x} λ é 漢 \x1b[31m",
]


@pytest.fixture
def hostile(results_from):
    return results_from({label: [1, 2, None] for label in HOSTILE}, message=HOSTILE[2])


def saved(results, formats, folder):
    for name, content in render(results, formats).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def needed(*programs):
    found = next(filter(None, map(shutil.which, programs)), None)
    return found or pytest.skip(f"{programs[0]} is not installed")


@pytest.fixture
def page():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needed("chromium", "chromium-browser"), args=flags)
        page, errors = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))
        yield page
        browser.close()
    assert errors == []


def test_plots_and_the_page_are_made_only_on_request(hostile):
    assert set(render(hostile, ["csv", "markdown"])) == {"runs.csv", "summary.csv", "report.md"}


def test_text_stays_text_in_csv_markdown_and_plots(hostile):
    files = render(hostile, ["csv", "markdown", "plots"])
    assert {name.rpartition(".")[2] for name in files if "performance_seconds" in name} == {"svg", "pdf", "png", "csv"}
    for name in ("runs.csv", "summary.csv", "profiles/data_seconds.csv"):
        cells = [cell for row in csv.reader(io.StringIO(files[name].decode())) for cell in row]
        assert "'=SUM(A1:A9)" in cells
        assert not any(cell.startswith("=") for cell in cells)
    rendered = ElementTree.fromstring(f"<a>{MarkdownIt().enable('table').render(files['report.md'].decode())}</a>")
    first_cells = [row[0].text for row in rendered.find(".//tbody")]
    assert first_cells == [label.replace("\x1b", " ") for label in HOSTILE]
    assert files["profiles/data_seconds.svg"].count(b"<!-- _a|b_") == 1  # a legend would drop a leading underscore


@pytest.mark.parametrize(
    "costs", [{label: [1, None] for label in HOSTILE}, {f"method {i}": [i] * 70 for i in range(14)}]
)
def test_latex_compiles_as_it_stands(costs, results_from, tmp_path):
    command = [needed("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=saved(results_from(costs), ["latex"], tmp_path), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull \\hbox" not in done.stdout


def test_nothing_solved_still_gives_every_file(results_from):
    assert "report.html" in render(results_from({"A": [None]}), ["csv", "markdown", "latex", "html"])


def test_text_stays_text_in_the_page(hostile, page, tmp_path):
    page.goto((saved(hostile, ["html"], tmp_path) / "report.html").as_uri())
    page.select_option("#method", HOSTILE[2])
    page.click("tr.run")
    assert HOSTILE[2] in page.inner_text("tr.detail")
    assert page.locator("tr.run").count() == 3
    assert page.title() == "test · alm-bench"
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6


def test_the_page_sorts_filters_and_opens_5000_runs(results_from, page, tmp_path):
    trace = [{"k": 0, "x": [0.25], "objective": 1.0, "violation": 0.0, "optimality": 1.0}]
    results = results_from({f"m{i}": [None, *range(1, 1000)] for i in range(5)})
    results.runs[999] = type(results.runs[0])(**results.runs[999].row() | {"trace": trace})
    page.goto((saved(results, ["html"], tmp_path) / "report.html").as_uri())
    assert page.inner_text("#shown") == "1–100 of 5000 runs"
    for _ in range(2):
        page.click("#run-table th:has-text('f evals')")
    page.click("tr.run")
    assert page.inner_text("tr.run td") == "p999"
    assert "0.25" in page.inner_text("tr.detail table")
    page.click("#next")
    assert page.inner_text("tr.run td") == "p979"
    page.select_option("#verdict", "feasible")
    assert page.inner_text("#shown") == "1–5 of 5 runs"
    page.fill("#problem", "P1")
    assert page.inner_text("#shown") == "No run matches"
