"""references.bib: the works behind the methods, solvers and problems of a report.

Each entry in references/ stands under a line ``% when: REGEX``. It is cited if that pattern is found in
``NAME key=value ...`` for a method, or in ``NAME SOURCE`` for a problem.
"""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from alm_bench.report.latex_text import CYRILLIC_FONT, USE_CYRILLIC, escape
from alm_bench.report.results import Results

FOLDER = Path(__file__).parent / "references"
"""The folder with a BibTeX file for each kind of work."""

_PATTERN_AND_ENTRY = re.compile(r"(?ms)^% when: ([^\n]+)\n(@.*?)(?=^[%@]|\Z)")
"""Matches a line ``% when:`` and the entry below it, which ends at the next comment or entry."""


def entries(*kinds: str) -> Iterator[tuple[re.Pattern[str], str]]:
    """Yield each BibTeX entry in the files of these kinds, after the pattern that says when it is cited."""
    for file in sorted(FOLDER.glob("*.bib")):
        if file.stem in kinds:
            for pattern, entry in _PATTERN_AND_ENTRY.findall(file.read_text(encoding="utf-8")):
                yield re.compile(pattern.strip()), entry.strip()


def bibliography(results: Results) -> str:
    """Return the text of references.bib, in which each work stands once."""
    entries_by_key = {}
    for entry in _method_references(results) + _problem_references(results):
        key = re.split("[{,]", entry)[1]
        entries_by_key[key] = entry

    text = "".join(f"{entry}\n\n" for entry in entries_by_key.values())
    if USE_CYRILLIC in text:
        return "@preamble{{" + CYRILLIC_FONT + "}}\n\n" + text
    return text


def _method_references(results: Results) -> list[str]:
    """Return the entries that the methods and their parameters call for."""
    known = list(entries("methods", "baselines"))
    references = []
    for method in results.method_entries.values():
        parameters = [f"{key}={value}" for key, value in method["params"].items()]
        description = " ".join([method["method"], *parameters])
        references += [entry for pattern, entry in known if pattern.search(description)]
    return references


def _problem_references(results: Results) -> list[str]:
    """Return the entries that the problems call for, and then one for each source that no known entry matches."""
    known = list(entries("problems"))
    sources = {f"{run.problem} {run.source}": run.source for run in results.runs}

    references = []
    unknown_sources = []
    for description, source in sources.items():
        matching = [entry for pattern, entry in known if pattern.search(description)]
        references += matching
        if source and not matching:
            unknown_sources.append(source)
    return references + [_misc_entry(source) for source in unknown_sources]


def _misc_entry(source: str) -> str:
    """Return a ``@misc`` entry whose note is the source as a problem states it."""
    # BibTeX counts even escaped braces, so an unmatched one would break the entry.
    note = escape(source).replace(r"\{", "(").replace(r"\}", ")").replace(r"\$", "")
    key = "source-" + hashlib.sha256(source.encode()).hexdigest()[:6]
    lines = [
        "@misc{" + key + ",",
        "  key = {" + key + "},",
        "  note = {{" + note + "}}",
        "}",
    ]
    return "\n".join(lines)
