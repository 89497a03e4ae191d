"""Access to the copy of S2MPJ (Gratton and Toint) that the optiprofiler package ships."""

import csv
import importlib.util
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.errors import InputError, require_extra
from alm_bench.registry.cutest.growing_arrays import GrowingArrays
from alm_bench.registry.cutest.symbols import builtins_with

_PARAMETER = re.compile(r"v_\['([^']+)'\] = (int|float)\((.*)\);.*\n\s+else:\n.*\(args\[\d+\]\)")
"""The lines in which a problem's class sets a parameter. The groups are its name, its type and its default."""
_INFINITE_FROM = 1e20
"""By CUTEst's convention, a limit of this size or more is infinite."""


@cache
def folder() -> Path:
    """Return the folder of S2MPJ. It is found without importing optiprofiler, which would take a second."""
    require_extra("cutest", "optiprofiler", "CUTEst")
    spec = importlib.util.find_spec("optiprofiler")
    assert spec is not None
    return Path(str(spec.origin)).parent / "problem_libs" / "s2mpj"


def library_path() -> Path:
    return folder() / "src" / "s2mpjlib.py"


def problem_path(name: str) -> Path:
    return folder() / "src" / "python_problems" / f"{name}.py"


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Return optiprofiler's table of each problem's sizes, by the problem's name."""
    with (folder() / "probinfo_python.csv").open(encoding="utf-8", newline="") as file:
        return {row["problem_name"]: row for row in csv.DictReader(file)}


def parameters(name: str) -> dict[str, Any]:
    """Return a problem's SIF parameters with their defaults, in the order in which its class takes them."""
    code = problem_path(name).read_text(encoding="utf-8", errors="replace")
    defaults: dict[str, Any] = {}
    for parameter, kind, text in _PARAMETER.findall(code):
        number = float(text)
        defaults[parameter] = int(number) if kind == "int" else number
    return defaults


class Instance:
    """One S2MPJ problem, with S2MPJ's own evaluator behind functions of flat arrays."""

    def __init__(self, name: str, params: dict[str, Any] | None = None) -> None:
        raw = _construct(name, params)
        self.raw = raw
        """The object of S2MPJ's class."""
        self.n = int(raw.n)
        self.m = len(getattr(raw, "congrps", ()))
        if not self.n:
            raise InputError(f"{name} has no variables with these parameters")

        has_objective_groups = len(getattr(raw, "objgrps", ())) > 0
        has_quadratic_term = hasattr(raw, "H")
        self.has_objective = has_objective_groups or has_quadratic_term
        self.x0 = np.array(raw.x0, dtype=float).ravel()
        self.limits = {
            "xl": _limit(getattr(raw, "xlower", np.zeros(self.n))),
            "xu": _limit(getattr(raw, "xupper", np.full(self.n, np.inf))),
            "cl": _limit(raw.clower if self.m else []),
            "cu": _limit(raw.cupper if self.m else []),
        }
        """The limits of the variables and constraints, as arguments of `Problem`."""

        self.names: dict[str, list[str]] = {}
        """The names of the variables and constraints, as arguments of `Problem`, where S2MPJ has them all."""
        if _has_all_names(raw, "xnames", self.n):
            self.names["variable_names"] = [str(label) for label in raw.xnames]
        if _has_all_names(raw, "cnames", self.m):
            self.names["constraint_names"] = [str(label) for label in raw.cnames]

    def objective(self, x: Vector) -> float:
        return float(self.raw.fx(x)) if self.has_objective else 0.0

    def constraints(self, x: Vector) -> Vector:
        return np.ravel(self.raw.cx(x)) if self.m else np.zeros(0)

    def gradient(self, x: Vector) -> Vector:
        return np.ravel(self.raw.fgx(x)[1]) if self.has_objective else np.zeros(self.n)

    def jacobian(self, x: Vector) -> Vector:
        return self.raw.cJx(x)[1].toarray() if self.m else np.zeros((0, self.n))

    def hessian(self, x: Vector, y: Vector, sigma: float) -> Vector:
        """Return σ∇²f + Σ yᵢ∇²cᵢ as a dense matrix."""
        total = np.zeros((self.n, self.n))
        if self.m:
            _, _, constraint_hessians = self.raw.cJHx(x)
            for multiplier, hessian in zip(y, constraint_hessians, strict=True):
                total += multiplier * _as_array(hessian)
        if self.has_objective:
            _, _, hessian = self.raw.fgHx(x)
            total += sigma * _as_array(hessian)
        return total


def _construct(name: str, params: dict[str, Any] | None) -> Any:
    """Return an object of S2MPJ's class for this problem, built with the quicker functions of `GrowingArrays`."""
    if "s2mpjlib" not in sys.modules:
        sys.modules["s2mpjlib"] = _import(library_path())
    arguments = []
    if params:
        arguments = list((parameters(name) | params).values())

    arrays = GrowingArrays(sys.modules["s2mpjlib"])
    module = _import(problem_path(name), numpy=arrays.numpy())
    module.arrset = arrays.arrset
    module.loaset = arrays.loaset
    problem_class = getattr(module, name)
    return problem_class(*arguments)


def _import(path: Path, numpy: Any = None) -> Any:
    """Execute a file as a new module. If `numpy` is given, the module gets that when it imports NumPy."""
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec is not None
    assert spec.loader is not None
    module: Any = importlib.util.module_from_spec(spec)
    if numpy is not None:
        module.__builtins__ = builtins_with(numpy)
    spec.loader.exec_module(module)
    return module


def _has_all_names(raw: Any, table: str, count: int) -> bool:
    """Return whether one of S2MPJ's tables holds exactly `count` names, and at least one."""
    names = getattr(raw, table, ())
    return count > 0 and len(names) == count and all(names)


def _limit(values: Any) -> Vector:
    """Return S2MPJ's limits as a flat array in which the huge ones are infinite."""
    limit = np.array(values, dtype=float).ravel()
    return np.where(np.abs(limit) >= _INFINITE_FROM, np.copysign(np.inf, limit), limit)


def _as_array(matrix: Any) -> Vector:
    return matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)
