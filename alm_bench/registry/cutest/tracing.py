"""Builds the expression graph of an S2MPJ problem from its groups and elements, and checks it."""

from functools import cache
from typing import Any

import casadi
import numpy as np

from alm_bench.model.arrays import clip
from alm_bench.registry.cutest.s2mpj import Instance
from alm_bench.registry.cutest.symbols import Symbol, for_symbols, trace


def _entry(raw: Any, table: str, index: int) -> Any:
    """S2MPJ leaves out a table, or its tail, where every entry would be the default."""
    values = getattr(raw, table, ())
    return values[index] if index < len(values) else None


def _product(matrix: Any, x: Any) -> Any:
    """matrix·x for a SciPy matrix that may lack its last, empty, columns."""
    triplets = matrix.tocoo()
    triplets.sum_duplicates()
    shape = matrix.shape[0], x.numel()
    constant = casadi.DM.triplet(triplets.row.tolist(), triplets.col.tolist(), triplets.data.tolist(), *shape)
    return casadi.densify(casadi.mtimes(constant, x))


def trace_problem(instance: Instance) -> Any:
    """The CasADi function x → (f, c). A group is g(aᵀx − b + Σ weight·element) / scale."""
    raw = instance.raw
    raw.getglobs()
    x = casadi.SX.sym("x", instance.n)
    symbols = np.empty((instance.n, 1), dtype=object)
    symbols[:, 0] = [Symbol(symbol) for symbol in casadi.vertsplit(x)]
    linear = casadi.vertsplit(_product(raw.A, x)) if hasattr(raw, "A") else []

    @cache
    def function(name: str) -> Any:
        return for_symbols(getattr(raw, name))

    @cache
    def element(index: int) -> Any:
        return trace(function(raw.elftype[index]), raw, 1, symbols[np.array(list(raw.elvar[index]), int)], index)

    def group(index: int) -> Any:
        value = linear[index] if index < len(linear) else casadi.SX(0)
        if (constant := _entry(raw, "gconst", index)) is not None:
            value = value - float(np.ravel(constant)[0])
        members, weights = _entry(raw, "grelt", index), _entry(raw, "grelw", index)
        for position, member in enumerate(() if members is None else members):
            value = value + (1.0 if weights is None else float(weights[position])) * element(int(member))
        if (kind := _entry(raw, "grftype", index)) not in (None, "TRIVIAL"):
            value = trace(function(kind), raw, 1, Symbol(value), index)
        scale = _entry(raw, "gscale", index)
        return value if scale is None or abs(scale) <= 1e-15 else value / float(np.ravel(scale)[0])

    f = sum((group(int(index)) for index in getattr(raw, "objgrps", ())), casadi.SX(0))
    if hasattr(raw, "H"):
        product = _product(raw.H, x)
        f += casadi.dot(x[: product.numel()], product) / 2
    c = casadi.vertcat(casadi.SX(0, 1), *(group(int(index)) for index in getattr(raw, "congrps", ())))
    return casadi.Function("cutest", [x], [f, c])


def check_graph(graph: Any, instance: Instance) -> None:
    """Raise unless the graph agrees with S2MPJ's evaluator at the start and at a point near it."""
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, instance.n) * np.maximum(1.0, np.abs(instance.x0))
    for x in (instance.x0, clip(instance.x0 + noise, instance.limits["xl"], instance.limits["xu"])):
        ours = np.concatenate([np.ravel(part.full()) for part in graph(x)])
        theirs = np.concatenate([[instance.objective(x)], instance.constraints(x)])
        if not np.allclose(ours, theirs, rtol=1e-8, atol=1e-8, equal_nan=True):
            raise ArithmeticError("the traced graph disagrees with S2MPJ's evaluator")
