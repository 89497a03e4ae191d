"""Changes one token of the source at a time, in a copy, and lists the changes that no test catches.

    python tools/mutate.py [--count 30] [--seed 0] [--file STEM]... [PART]...

A PART is methods, gate, store, statistics or formulas. It needs `os.fork`, which saves most of the imports for each
change.
"""

import argparse
import ast
import os
import random
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import pytest

ROOT = Path(__file__).resolve().parent.parent


class Part(NamedTuple):
    """Some source files, as patterns within alm_bench/, and the tests that should hold them, within tests/."""

    sources: list[str]
    tests: list[str]


PARTS = {
    "methods": Part(
        ["methods/published/*.py", "methods/loop/rules.py", "methods/loop/subproblem.py"],
        ["methods/formulas", "methods/test_subproblems.py"],
    ),
    "gate": Part(
        ["experiment/gate/*.py"],
        ["experiment/test_gate.py"],
    ),
    "store": Part(
        ["experiment/storage/store.py"],
        ["experiment/test_store.py"],
    ),
    "statistics": Part(
        ["report/statistics/*.py"],
        ["report/test_statistics.py", "report/test_profiles.py", "report/test_tables.py"],
    ),
    "formulas": Part(
        ["registry/formulas/*.py"],
        [
            "registry/test_formulas.py",
            "registry/test_problem_files.py",
            "registry/test_conditions.py",
            "registry/test_indexed_files.py",
            "registry/test_data_files.py",
        ],
    ),
}

_PAIRS: list[tuple[Any, Any]] = [
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    (ast.USub, ast.UAdd),
    (ast.And, ast.Or),
    (ast.BitAnd, ast.BitOr),
    (ast.Lt, ast.Gt),
    (ast.LtE, ast.GtE),
    (ast.Eq, ast.NotEq),
    (ast.In, ast.NotIn),
    ("min", "max"),
    ("minimum", "maximum"),
    ("any", "all"),
    ("norm", "max_norm"),
]
"""Operators and names, each of which is changed into its partner."""
_OPPOSITE: dict[Any, Any] = dict(_PAIRS) | {second: first for first, second in _PAIRS} | {ast.Pow: ast.Mult}
_SECONDS = 180
"""A change under which the tests take longer than this counts as caught."""
_LIBRARIES = ("casadi", "pandas", "pydantic", "scipy.optimize", "scipy.stats")
"""These are imported once, before the first fork."""


class Mutant(NamedTuple):
    """A source file with one change."""

    file: Path
    text: str
    description: str


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Yield a node and all below it, but for annotations, formatted messages and the limits of parameters."""
    yield node
    skipped = {"annotation", "returns"}
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "Field":
        skipped.add("keywords")
    for name, value in ast.iter_fields(node):
        if name in skipped:
            continue
        children = value if isinstance(value, list) else [value]
        for child in children:
            if isinstance(child, ast.AST) and not isinstance(child, ast.JoinedStr):
                yield from _nodes(child)


def _change(node: ast.AST) -> tuple[str, Any] | None:
    """Return the field of the node to change and its new value, or None if the node has no such field."""
    match node:
        case ast.Constant(value=bool(truth)):
            return "value", not truth
        case ast.Constant(value=int(number) | float(number)):
            return "value", 2 * number if number else 1
        case ast.Compare(ops=[first, *others]) if type(first) in _OPPOSITE:
            return "ops", [_OPPOSITE[type(first)](), *others]
        case ast.UnaryOp(op=ast.Not() | ast.Invert()):
            return "operand", ast.UnaryOp(node.op, node.operand)  # negating twice undoes it
        case ast.UnaryOp() | ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(node.op) in _OPPOSITE:
            return "op", _OPPOSITE[type(node.op)]()
        case ast.Name() if node.id in _OPPOSITE:
            return "id", _OPPOSITE[node.id]
        case ast.Attribute() if node.attr in _OPPOSITE:
            return "attr", _OPPOSITE[node.attr]
    return None


def mutants(file: Path) -> Iterator[Mutant]:
    """Yield each version of the file that differs from it in one token."""
    tree = ast.parse(file.read_text(encoding="utf-8"))
    node: Any
    for node in list(_nodes(tree)):
        change = _change(node)
        if change is None:
            continue
        field, new_value = change
        old_value = getattr(node, field)
        before = ast.unparse(node)
        setattr(node, field, new_value)
        description = f"{file.name}:{node.lineno}:{node.col_offset}: {before} → {ast.unparse(node)}"
        yield Mutant(file, ast.unparse(tree), description)
        setattr(node, field, old_value)


def tests_pass(copy: Path, part: Part) -> bool:
    """Run the part's tests on the copy in a child process, which imports the source afresh."""
    child = os.fork()
    if child == 0:
        os.setpgid(0, 0)
        signal.alarm(_SECONDS)
        os.chdir(copy)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        tests = [f"tests/{name}" for name in part.tests]
        # The cache lets the test that caught the last change go first.
        os._exit(pytest.main(["-x", "--failed-first", "--tb=no", "--assert=plain", *tests]))

    _, status = os.waitpid(child, 0)
    with suppress(ProcessLookupError):
        os.killpg(child, signal.SIGKILL)  # any workers that a broken test left behind
    return status == 0


def is_caught(mutant: Mutant, copy: Path, part: Part) -> bool:
    """Return whether a test fails while the copy has the change."""
    original = mutant.file.read_text(encoding="utf-8")
    _replace(mutant.file, mutant.text)
    passed = tests_pass(copy, part)
    _replace(mutant.file, original)
    return not passed


def _replace(file: Path, text: str) -> None:
    """Write a source file and delete its bytecode, which Python may take for current within the same second."""
    file.write_text(text, encoding="utf-8")
    for cached in file.parent.glob(f"__pycache__/{file.stem}.*"):
        cached.unlink()


def count_missed(name: str, copy: Path, options: argparse.Namespace) -> int:
    """Try a sample of the changes to one part, print those that its tests miss, and return their number."""
    part = PARTS[name]
    candidates: list[Mutant] = []
    for pattern in part.sources:
        for file in sorted((copy / "alm_bench").glob(pattern)):
            if not options.file or file.stem in options.file:
                candidates += mutants(file)
    sample = random.Random(options.seed).sample(candidates, min(options.count, len(candidates)))

    if not tests_pass(copy, part):
        sys.exit(f"{name}: the tests fail without any change")
    missed = 0
    for mutant in sample:
        if not is_caught(mutant, copy, part):
            missed += 1
            print(mutant.description, flush=True)
    caught = len(sample) - missed
    print(f"{name}: {caught} of {len(sample)} changes were caught, out of {len(candidates)} possible", flush=True)
    return missed


def main() -> int:
    """Return the exit status, which is 1 if any change was missed."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", default=["methods"])
    parser.add_argument("--file", action="append", metavar="STEM", help="change only the files of this name")
    parser.add_argument("--count", type=int, default=30, help="how many changes to try in each part")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.parts:
        if name not in PARTS:
            parser.error(f"unknown part {name!r}; choose from {', '.join(PARTS)}")

    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    for library in _LIBRARIES:
        import_module(library)

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("alm_bench", "configs", "docs", "problems", "results/reference", "tests", "tools"):
            shutil.copytree(ROOT / name, copy / name)
        shutil.copy(ROOT / "pyproject.toml", copy)
        sys.path.insert(0, folder)
        os.environ["PYTHONPATH"] = folder  # for the workers that tests start
        missed = sum(count_missed(name, copy, options) for name in options.parts)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
