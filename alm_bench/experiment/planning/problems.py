"""Finds the problems that a config lists, selects and excludes."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from alm_bench.errors import InputError, UnknownProblem, UnmatchedPattern, shorten, unknown
from alm_bench.experiment.environment import SavedEnvironment
from alm_bench.experiment.planning.combinations import combinations
from alm_bench.experiment.planning.config import Config, ProblemEntry
from alm_bench.model.settings import SettingError, fold, infer, validate
from alm_bench.registry.catalog import collections, find_problems
from alm_bench.registry.cutest.selection import Selection, find_cutest
from alm_bench.registry.document import Document
from alm_bench.registry.source import ProblemSource

MAX_RUNS = 1_000_000
"""The most runs that one config may ask for."""


class ListedProblem(NamedTuple):
    """A problem of a config, with the digest of its content."""

    source: ProblemSource
    digest: str


def listed_problems(document: Document, config: Config, folder: Path, runs_per_problem: int) -> list[ListedProblem]:
    """Return each problem that the config lists and does not exclude, once.

    Excluding a problem without its parameters excludes all its sizes.
    """
    excluded: set[str] = set()
    for i, item in enumerate(config.exclude):
        with document.at("exclude", i):
            excluded.update(source.name for source in _sources_of(item, folder))

    problems: dict[str, ListedProblem] = {}
    for i, item in enumerate(config.problems):
        with document.at("problems", i):
            for source in _sources_of(item, folder):
                if source.name in excluded or source.stem in excluded:
                    continue
                digest = source.digest()
                first_of_name = problems.setdefault(source.name, ListedProblem(source, digest))
                if first_of_name.digest != digest:
                    raise InputError(f"two different problems are called {shorten(source.name)}; rename one")
                if len(problems) * runs_per_problem > MAX_RUNS:
                    raise InputError(
                        f"with {runs_per_problem:,} runs for each problem, "
                        f"the config passes the limit of {MAX_RUNS:,} runs"
                    )

    if not problems:
        raise document.error("this excludes every problem", "exclude")
    return list(problems.values())


def _sources_of(item: Any, folder: Path) -> Iterator[ProblemSource]:
    """Yield the problems that one item of `problems` or `exclude` stands for."""
    entry = _read_entry(item)
    candidates = _candidates(entry, folder)

    has_yielded = False
    for source in _with_params(candidates, entry.params or {}):
        with SavedEnvironment():  # a selection may have to load the user's file
            is_admitted = not entry.select or entry.admits(source)
        if is_admitted:
            has_yielded = True
            yield source

    if not has_yielded:
        kind = "CUTEst problem" if entry.cutest else "problem"
        raise InputError(f"no {kind} meets this selection")


def _read_entry(item: Any) -> ProblemEntry:
    """Check one item of `problems` or `exclude`, which may be a bare name, and return it as an entry."""
    if isinstance(item, dict) and len(item) == 1:
        key, value = next(iter(item.items()))
        if fold(key) == "cutest" and isinstance(value, str):  # `cutest: HS100`, with a space
            item = f"cutest:{value}"
    if isinstance(item, str | int | Path) and item != "":
        item = {"name": str(item)}
    entry = validate(ProblemEntry, item)

    ways_of_naming = [entry.name is not None, entry.cutest is not None, bool(entry.select)]
    if ways_of_naming.count(True) != 1:
        raise InputError("a problem is a name, or has one of `name`, `select` and `cutest`, and perhaps `params`")

    selection_keys = entry.model_fields_set & Selection.model_fields.keys()
    if selection_keys and not entry.select:
        key = min(selection_keys)
        raise SettingError(f"`{key}` narrows a collection, so write `select: NAME` beside it", (key,))
    return entry


def _candidates(entry: ProblemEntry, folder: Path) -> list[ProblemSource]:
    """Return the problems that an entry names, before they get their parameters and `select` narrows them."""
    if entry.cutest is not None:
        return [source for source in find_cutest("*") if entry.cutest.admits(source)]
    if entry.name is not None:
        return find_problems(entry.name, folder)

    sources = []
    for name in entry.select:
        sources += find_problems(name, folder)
    return sources


def _with_params(sources: list[ProblemSource], values: dict[str, Any]) -> Iterator[ProblemSource]:
    """Yield each problem with each combination of its parameters' values."""
    try:
        for source in sources:
            for params in combinations(values):
                yield source.with_params(infer(params)) if params else source
    except SettingError as error:
        raise SettingError(error.cause, ("params", *error.location)) from None


def problems_meant(references: Sequence[str], names: list[str], folder: Path = Path()) -> list[str]:
    """Return those of a study's `names` that the references name, match as a pattern, or hold as a collection."""
    meant: set[str] = set()
    for reference in references:
        matches = _matched_by_name(reference, names)
        if not matches:
            matches = _matched_by_registry(reference, names, folder)
        if not matches:
            raise InputError(f"{shorten(reference)} is none of the problems of this study")
        meant |= matches
    return [name for name in names if name in meant]


def _matched_by_name(reference: str, names: list[str]) -> set[str]:
    """Return the names that `reference` spells or matches as a pattern, with or without their parameters."""
    wanted = reference.strip().casefold()
    matches = set()
    for name in names:
        for spelling in (name.casefold(), _stem(name).casefold()):
            if spelling == wanted or fnmatchcase(spelling, wanted):
                matches.add(name)
    return matches


def _matched_by_registry(reference: str, names: list[str], folder: Path) -> set[str]:
    """Return the names among the problems that `reference` would stand for in a config."""
    try:
        members = {source.name for source in find_problems(reference, folder)}
    except UnknownProblem:
        raise InputError(unknown("problem", reference, [*names, *collections()])) from None
    except UnmatchedPattern:
        return set()
    return {name for name in names if name in members or _stem(name) in members}


def _stem(name: str) -> str:
    """Return a problem's name without its parameters: box-qp for box-qp(n=50)."""
    return name.partition("(")[0]
