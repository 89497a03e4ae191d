"""The packages that the project is meant to be built on are required, and are really used."""

import ast
import re
import tomllib
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MODULE_OF_PACKAGE = {
    "numpy": "numpy",
    "scipy": "scipy",
    "click": "click",
    "pyyaml": "yaml",
    "pandas": "pandas",
    "tabulate": "tabulate",
}


def requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return {re.match(r"[\w-]+", line)[0].lower(): line for line in project["dependencies"]}


@cache
def imported_modules():
    """Return the top-level modules that alm_bench imports when it runs, and not only for a type checker."""
    modules = set()
    pending = [ast.parse(file.read_bytes()) for file in (ROOT / "alm_bench").rglob("*.py")]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            modules.update(alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            modules.add(node.module.partition(".")[0])
        elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            pending += node.orelse
        elif not isinstance(node, ast.expr):
            pending += ast.iter_child_nodes(node)
    return modules


@pytest.mark.parametrize(("package", "module"), MODULE_OF_PACKAGE.items())
def test_the_package_is_required_and_imported(package, module):
    assert package in requirements()
    assert module in imported_modules()


def test_tabulate_comes_with_its_widths_of_characters():
    assert requirements()["tabulate"].startswith("tabulate[widechars]")
