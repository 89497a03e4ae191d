"""Runs the papers' experiments, and writes the report."""

import json
from collections.abc import Sequence
from pathlib import Path

import yaml

from alm_bench.errors import InputError, unknown
from alm_bench.experiment.environment import one_blas_thread
from alm_bench.experiment.storage.store import write_atomically
from alm_bench.model.settings import fold
from alm_bench.papers import document, exact_two_sided, exponential, generalized_quadratic, hyperbolic, plots, sharp
from alm_bench.papers.document import Paper

PAPERS = {
    "exponential": exponential.study,
    "hyperbolic": hyperbolic.study,
    "generalized-quadratic": generalized_quadratic.study,
    "sharp": sharp.study,
    "exact-two-sided": exact_two_sided.study,
}
"""The function that studies each paper."""
PUBLISHED = Path(__file__).parent / "published"
"""The folder with a file of each paper's own figures."""
PINNED = Path(__file__).parent / "pinned.json"
"""The file of our own values on record. tools/pin_figures.py rewrites it."""
_OPENINGS = {"reproduce.md": f"# {document.TITLE}", "reproduce.csv": "paper,group,figure,published,ours,outcome"}
"""How each file of the report begins, by which it is told from a user's file of the same name."""


def reproduce(names: Sequence[str], folder: Path) -> list[Paper]:
    """Study the named papers, or all of them if none is named, and write the report to the folder."""
    chosen = _chosen_papers(names)
    _refuse_to_replace_users_files(folder)
    folder.mkdir(parents=True, exist_ok=True)

    papers = [studied(name) for name in chosen]
    for paper in papers:
        for experiment in paper.study.experiments:
            write_atomically(folder / paper.plot_file(experiment), plots.png(experiment.panels))
    write_atomically(folder / "reproduce.md", document.as_markdown(papers).encode())
    write_atomically(folder / "reproduce.csv", document.as_csv(papers))
    return papers


def studied(name: str) -> Paper:
    """Run the experiments of one paper, and return it with what they found."""
    published = yaml.load((PUBLISHED / f"{name}.yaml").read_bytes(), yaml.BaseLoader)
    with one_blas_thread():
        study = PAPERS[name](published)
    pinned = json.loads(PINNED.read_bytes())
    return Paper(name, published["citation"], study, pinned.get(name, {}))


def _chosen_papers(names: Sequence[str]) -> list[str]:
    """Return the papers that the user has named, each once and in our spelling, or else all."""
    if not names:
        return list(PAPERS)

    by_folded_name = {fold(paper): paper for paper in PAPERS}
    chosen = []
    for name in names:
        paper = by_folded_name.get(fold(name))
        if paper is None:
            raise InputError(unknown("paper", name, PAPERS))
        if paper not in chosen:
            chosen.append(paper)
    return chosen


def _refuse_to_replace_users_files(folder: Path) -> None:
    """Raise an `InputError` if a file has the name of one of the report's, but is no earlier report."""
    for name, opening in _OPENINGS.items():
        file = folder / name
        if file.exists() and not file.read_bytes().startswith(opening.encode()):
            raise InputError("alm-bench did not write this file, and will not replace it", file)
