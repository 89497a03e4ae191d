"""`accelerated` against IPOPT, with each rule for the barrier parameter, and with its own relaxed bounds.

python benchmarks/against_ipopt.py SUITE [RESULTS]

SUITE is a folder of .nl or .yaml problems, or one of cutest-small, perturbed, other-cutest, remaining-cutest,
cutest-large, power-grids, largest-grids, other-grids, scalable and infeasible. The folder RESULTS keeps the runs, and a
second call goes on from them.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas

import alm_bench
from alm_bench.registry.catalog import find_problems
from alm_bench.registry.cutest.selection import Selection, find_cutest

PEERS = ("ipopt", "ipopt (adaptive)", "ipopt (relaxed)")
METHODS = [
    "accelerated",
    "ipopt",
    {"method": "ipopt", "label": PEERS[1], "params": {"mu_strategy": "adaptive"}},
    {"method": "ipopt", "label": PEERS[2], "params": {"bound_relax_factor": 1e-8}},
]
COSTS = {"steps": "inner_iterations", "evaluations": "function_evaluations", "time": "seconds"}
OTHER_GRIDS = (
    *("89_pegase__api", "162_ieee_dtc__sad", "179_goc__api", "197_snem", "240_pserc", "500_goc__sad"),
    *("1354_pegase__api", "1803_snem", "1951_rte__sad", "2312_goc__api", "2736sp_k", "2853_sdet"),
)
INFEASIBLE = ("BURKEHAN", "JUNKTURN", "LIPPERT1", "LUBRIF", "LUBRIFC", "MANNE", "NASH", "PDE1", "PDE2")
"""Those of cutest-small and cutest-large on which IPOPT ends infeasible at one size or both."""
SPARSE_FACTORS = ("chained-rosenbrock", "hanging-chain", "optimal-control", "elliptic-control")
"""Those of `scalable` whose factorisations are cheap enough for n = 100,000."""


def config_for(suite: str) -> dict[str, Any]:
    small, large = {"limits": {"seconds": 10}}, {"limits": {"seconds": 300}}
    if suite in ("other-cutest", "remaining-cutest"):
        tiny, wanted = Selection(max_n=100, max_m=200), suite == "other-cutest"
        tuned_on = ("cutest-small",) if wanted else ("cutest-small", "cutest-large")
        used = {each.stem for name in tuned_on for each in find_problems(name)}
        others = [each.name for each in find_cutest("*") if each.name not in used and tiny.admits(each) == wanted]
        return {"problems": others, "limits": {"seconds": 2 if wanted else 10}}
    if suite == "infeasible":
        known = [each for name in ("cutest-small", "cutest-large") for each in find_problems(name)]
        chosen = [{"name": p.stem, "params": p.params} for p in known if p.stem.removeprefix("cutest:") in INFEASIBLE]
        return small | {"problems": ["infeasible-linear", "infeasible-square", *chosen]}
    suites: dict[str, dict[str, Any]] = {
        "cutest-small": small | {"problems": suite},
        "perturbed": small | {"problems": "cutest-small", "starts": {"count": 4, "seed": 2026}},
        "cutest-large": {"problems": suite, "limits": {"seconds": 20}},
        "power-grids": large | {"problems": suite},
        "largest-grids": large
        | {"problems": [{"name": "ac-opf", "params": {"case": ["9241_pegase", "13659_pegase"]}}]},
        "other-grids": large | {"problems": [{"name": "ac-opf", "params": {"case": list(OTHER_GRIDS)}}]},
        "scalable": large
        | {"problems": [{"name": name, "params": {"n": [10_000, 100_000]}} for name in SPARSE_FACTORS]},
    }
    if suite in suites:
        return suites[suite]
    if not (files := sorted(each for kind in ("nl", "yaml") for each in Path(suite).resolve().rglob(f"*.{kind}"))):
        sys.exit(f"{suite} is neither a suite nor a folder with .nl or .yaml files")
    return {"problems": list(map(str, files)), "limits": {"seconds": 20}}


def ratios(own: pandas.DataFrame, peer: pandas.DataFrame, shared: pandas.Series) -> list[str]:
    """For each cost, the geometric mean of the ratios and the ratio of the totals."""
    pairs = [(own[column][shared].clip(lower=1e-9), peer[column][shared].clip(lower=1e-9)) for column in COSTS.values()]
    pairs[0] = pairs[0][0].clip(lower=1), pairs[0][1].clip(lower=1)  # a start may be the solution
    return [f"{np.exp(np.log(ours / theirs).mean()):.2f} / {ours.sum() / theirs.sum():.2f}" for ours, theirs in pairs]


def names(runs: pandas.DataFrame) -> str:
    return ", ".join(name.removeprefix("cutest:") for name, _ in runs.index) or "none"


def main(suite: str = "cutest-small", folder: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        config = config_for(suite) | {"name": Path(suite).name, "methods": METHODS, "output": {"formats": "csv"}}
        runs = alm_bench.run(config, output=folder or scratch)
    runs = (runs[runs.start > 0] if suite == "perturbed" else runs).set_index(["problem", "start"])
    by_method = dict(list(runs.groupby("method", sort=False)))
    ours, rows = by_method["accelerated"], []
    for method, own in by_method.items():
        converged = own.status == "converged"
        row = [
            method,
            f"{own.solved.sum()}/{len(own)}",
            (converged & own.solved).sum(),
            (converged & ~own.solved).sum(),
        ]
        both = (ours.status == "infeasible") & (own.status == "infeasible") if suite == "infeasible" else None
        costs = ratios(ours, own, ours.solved & own.solved if both is None else both)
        rows.append(row + (costs if method in PEERS else [""] * len(COSTS)))
    table = pandas.DataFrame(rows, columns=["", "solved", "converged", "claimed only", *COSTS])
    print(table.to_string(index=False))
    print("Costs are those of accelerated over the row's, where both solve: geometric mean / total.")
    for peer in PEERS:
        print(f"Solved by {peer} alone: {names(ours[by_method[peer].solved & ~ours.solved])}")
    steps = pandas.concat([by_method[peer].inner_iterations.where(by_method[peer].solved) for peer in PEERS], axis=1)
    slow = ours.solved & (ours.inner_iterations > 3 * steps.max(axis=1).clip(lower=1))
    print(f"More than 3 times the steps of each rule that solves it: {names(ours[slow])}")
    shown = runs if len(ours) < 20 else ours[~ours.solved]
    print("\n" + shown[["method", "status", "solved", "inner_iterations", "seconds"]].round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
