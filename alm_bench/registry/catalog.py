"""Turns what a user calls a problem (a name, a collection, a path or a pattern) into sources."""

import glob
import re
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from alm_bench.errors import InputError, UnknownProblem, UnmatchedPattern, shorten, unknown
from alm_bench.model.settings import fold, infer
from alm_bench.registry.cutest import s2mpj
from alm_bench.registry.cutest.selection import find_cutest
from alm_bench.registry.cutest.source import COLLECTIONS, PREFIX
from alm_bench.registry.cutest.source import collection as cutest_collection
from alm_bench.registry.document import parse_document
from alm_bench.registry.grids.source import AC_OPF, GridSource
from alm_bench.registry.nl_file import NlSource
from alm_bench.registry.shipped import PROBLEMS
from alm_bench.registry.source import FormulaSource, ProblemSource, PythonSource
from alm_bench.registry.text import decode, locate, read_bytes

_READERS = {
    ".yaml": FormulaSource.read,
    ".yml": FormulaSource.read,
    ".py": PythonSource.read,
    ".nl": NlSource.read,
}
"""The function that reads a problem file, by the file's suffix."""
_WITH_PARAMETERS = re.compile(r"(?P<name>[^()]+)\((?P<parameters>.+=.+)\)")
"""A reference such as box-qp(n=50)."""
_NUMBERED = re.compile(r"(?P<letters>hs|p|)-?(?P<number>\d{1,4})")
"""A name such as hs71, p501 or 71."""
_FIRST_SHARP_NUMBER = 501
"""From here on a bare number means a problem of the collection `sharp`, and below it one of Hock and Schittkowski."""


@cache
def builtin_files() -> dict[str, Path]:
    """Return the file of each built-in problem, by the problem's name."""
    files = sorted(file for file in PROBLEMS.glob("*/*") if file.suffix in _READERS)
    return {file.stem: file for file in files}


@cache
def collections() -> dict[str, dict[str, Any]]:
    """Return each collection's `description`, and its `problems` as names and patterns."""
    file = PROBLEMS / "collections.yaml"
    return parse_document(read_bytes(file), file).data


def find_problem(reference: str, params: dict[str, Any] | None = None) -> ProblemSource:
    """Return the problem that `reference` stands for, and refuse a reference to several."""
    sources = find_problems(reference)
    if len(sources) > 1:
        raise InputError(
            f"{shorten(reference)} stands for {len(sources)} problems; name one, such as {sources[0].name}"
        )
    return sources[0].with_params(params) if params else sources[0]


def find_problems(reference: str, folder: Path = Path()) -> list[ProblemSource]:
    """Return every problem that `reference` stands for. Paths are relative to `folder`.

    The reference may end in parameters, as names in tables do: box-qp(n=50).
    """
    reference = reference.strip()
    call = _WITH_PARAMETERS.fullmatch(reference)
    if call:
        params = _parse_parameters(call["parameters"])
        return [source.with_params(params) for source in find_problems(call["name"], folder)]

    suffix = Path(reference).suffix.lower()
    if fold(reference) == fold(AC_OPF):
        return [GridSource(AC_OPF, folder)]
    if suffix == ".m":
        return _find_grids(reference, folder)
    if reference.casefold().startswith(PREFIX):
        return list(find_cutest(reference[len(PREFIX) :]))

    has_slash = "/" in reference or "\\" in reference
    if suffix in _READERS or has_slash:
        return _find_files(reference, folder)

    members = _find_collection(reference)
    if members is not None:
        return members
    return _find_builtin(reference, folder)


def _parse_parameters(text: str) -> dict[str, Any]:
    """Read a text such as `n=50, k=2`."""
    params = {}
    for pair in text.split(","):
        name, _, value = pair.partition("=")
        params[name.strip()] = infer(value.strip())
    return params


def _find_grids(reference: str, folder: Path) -> list[ProblemSource]:
    """Return the power flow problem of each MATPOWER file that a path or a pattern names."""
    cases = sorted(glob.glob(reference, root_dir=folder, recursive=True))
    if not cases:
        cases = [reference]
    return [GridSource(AC_OPF, folder).with_params({"case": case}) for case in cases]


def _find_collection(reference: str) -> list[ProblemSource] | None:
    """Return the members of the collection with this name, or None if there is no such collection."""
    hyphenated = _hyphenated(reference)
    if hyphenated in COLLECTIONS:
        s2mpj.folder()  # says how to install the extra if it is missing
        return [source for source, _ in cutest_collection(hyphenated)]

    for name, collection in collections().items():
        if fold(name) == fold(reference):
            sources = []
            for member in collection["problems"]:
                sources += find_problems(member, PROBLEMS)
            return sources
    return None


def _find_builtin(reference: str, folder: Path) -> list[ProblemSource]:
    """Return the built-in problems that match a name or a pattern, and raise an error if none does."""
    pattern = _full_name(reference)
    files = [file for name, file in builtin_files().items() if fnmatchcase(name, pattern)]
    if files:
        return [_read(file, folder) for file in files]

    if glob.has_magic(reference):
        raise UnmatchedPattern(f"the pattern {shorten(reference)} matches no built-in problem")
    valid = [*builtin_files(), AC_OPF, *collections(), *_problem_files_in(folder)]
    raise UnknownProblem(unknown("problem", reference, valid))


def _hyphenated(reference: str) -> str:
    return fold(reference).replace("_", "-")


def _full_name(reference: str) -> str:
    """Spell a name as the built-in files do: hs071 for HS71 or 71, and p501 for 501."""
    name = _hyphenated(reference)
    numbered = _NUMBERED.fullmatch(name)
    if not numbered:
        return name

    letters = numbered["letters"]
    number = int(numbered["number"])
    if not letters:
        letters = "p" if number >= _FIRST_SHARP_NUMBER else "hs"
    return f"p{number}" if letters == "p" else f"hs{number:03d}"


def _find_files(reference: str, folder: Path) -> list[ProblemSource]:
    """Read the problem files that a path or a pattern names, and raise an error if there are none."""
    written = locate(reference, Path())
    path = folder / written
    if path.is_file():
        if path.suffix.lower() not in _READERS:
            raise InputError(f"{shorten(reference)} is not a .yaml, .py, .nl or .m file")
        return [_read(path, folder)]
    if path.is_dir():
        raise InputError(f"{shorten(reference)} is a folder; name its files, as in {written.as_posix()}/*.yaml")

    if not glob.has_magic(reference):
        nearby = [(written.parent / name).as_posix() for name in _problem_files_in(path.parent)]
        if nearby:
            raise InputError(unknown("problem file", reference, nearby))
        raise InputError(f"no file {shorten(path, 200)}")

    matches = [folder / match for match in sorted(glob.glob(str(written), root_dir=folder, recursive=True))]
    files = [file for file in matches if file.suffix.lower() in _READERS and not _is_config(file)]
    if not files:
        raise UnmatchedPattern(f"the pattern {shorten(reference)} matches no .yaml, .py or .nl file")
    return [_read(file, folder) for file in files]


def _problem_files_in(folder: Path) -> list[str]:
    """Return the names of the files in a folder that have the suffix of a problem file."""
    names = []
    for suffix in _READERS:
        names += [file.name for file in folder.glob(f"*{suffix}")]
    return names


def _is_config(file: Path) -> bool:
    """Return whether a file is a config. A pattern such as *.yaml also matches those that lie among the problems."""
    if file.suffix.lower() not in (".yaml", ".yml"):
        return False
    text = decode(read_bytes(file), file)
    return re.search(r"(?mi)^methods\s*:", text) is not None


def _read(path: Path, folder: Path) -> ProblemSource:
    """Read a problem file that was named from `folder`."""
    reader = _READERS[path.suffix.lower()]
    source = reader(path)
    if isinstance(source, FormulaSource):
        return replace(source, folder=folder)
    return source
