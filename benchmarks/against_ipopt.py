"""`accelerated` against IPOPT, with each of IPOPT's rules for the barrier parameter.

python benchmarks/against_ipopt.py SUITE [RESULTS] [--relaxed]

SUITE is a folder of .nl or .yaml problems, a folder of the QPs that maros_meszaros.py reads, or one of cutest-small,
perturbed, other-cutest, remaining-cutest, cutest-large, power-grids, largest-grids, other-grids, meshes, scalable and
infeasible. The folder RESULTS keeps the runs, and a second call goes on from them.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import maros_meszaros
import meshes
import numpy as np
import pandas

import alm_bench
from alm_bench.registry.catalog import find_problems
from alm_bench.registry.cutest.selection import Selection, find_cutest

METHODS = ["accelerated", "ipopt", {"method": "ipopt", "label": "adaptive", "params": {"mu_strategy": "adaptive"}}]
RELAXED = {"method": "ipopt", "label": "relaxed", "params": {"bound_relax_factor": 1e-8}}
"""IPOPT with its own default, which moves every limit outwards."""
COSTS = {"steps": "inner_iterations", "evaluations": "function_evaluations", "time": "seconds"}
OTHER_GRIDS = (
    *("89_pegase__api", "162_ieee_dtc__sad", "179_goc__api", "197_snem", "240_pserc", "500_goc__sad"),
    *("1354_pegase__api", "1803_snem", "1951_rte__sad", "2312_goc__api", "2736sp_k", "2853_sdet"),
)
INFEASIBLE = ("BURKEHAN", "JUNKTURN", "LIPPERT1", "LUBRIF", "LUBRIFC", "MANNE", "NASH", "PDE1", "PDE2")
"""Those of cutest-small and cutest-large on which IPOPT ends infeasible at one size or both."""
SPARSE_FACTORS = ("chained-rosenbrock", "hanging-chain", "optimal-control", "elliptic-control")
"""Those of `scalable` whose factorisations are cheap enough for n = 100,000."""
RIGHT = 1e-4
"""A QP is right if it is solved within this share of its published objective, or of 0.01 if that is more."""


def problems_and_seconds(suite: str) -> tuple[Any, float]:
    """Return a suite's entry `problems` for a config, and its time limit."""
    if suite in ("cutest-small", "perturbed"):
        return "cutest-small", 10
    if suite == "cutest-large":
        return suite, 20
    if suite == "other-cutest":
        return cutest_outside(["cutest-small"], small=True), 2
    if suite == "remaining-cutest":
        return cutest_outside(["cutest-small", "cutest-large"], small=False), 10
    if suite == "infeasible":
        return infeasible_problems(), 10
    if suite == "power-grids":
        return suite, 300
    if suite == "largest-grids":
        return [{"name": "ac-opf", "params": {"case": ["9241_pegase", "13659_pegase"]}}], 300
    if suite == "other-grids":
        return [{"name": "ac-opf", "params": {"case": list(OTHER_GRIDS)}}], 300
    if suite == "scalable":
        return [{"name": name, "params": {"n": [10_000, 100_000]}} for name in SPARSE_FACTORS], 300
    if suite == "meshes":
        entries = [{"model": model, "n": list(sizes)} for model, sizes in meshes.SIZES.items()]
        return [{"name": meshes.__file__, "params": params} for params in entries], 60
    return problems_in(Path(suite).resolve())


def cutest_outside(collections: list[str], small: bool) -> list[str]:
    """Return the CUTEst problems that are in none of the collections: those with n ≤ 100 and m ≤ 200, or the others."""
    used = {source.stem for name in collections for source in find_problems(name)}
    selection = Selection(max_n=100, max_m=200)
    return [each.name for each in find_cutest("*") if each.name not in used and selection.admits(each) == small]


def infeasible_problems() -> list[Any]:
    problems: list[Any] = ["infeasible-linear", "infeasible-square"]
    for source in find_problems("cutest-small") + find_problems("cutest-large"):
        if source.stem.removeprefix("cutest:") in INFEASIBLE:
            problems.append({"name": source.stem, "params": source.params})
    return problems


def problems_in(folder: Path) -> tuple[Any, float]:
    """Return the entry `problems` for the files in a folder, and their time limit."""
    programs = [str(file) for file in sorted(folder.rglob("*.mat"))]
    if programs:
        loader = Path(__file__).resolve().with_name("maros_meszaros.py")
        return [{"name": str(loader), "params": {"file": programs}}], 120

    files = sorted([*folder.rglob("*.nl"), *folder.rglob("*.yaml")])
    if not files:
        sys.exit(f"{folder} is neither a suite nor a folder with .nl, .yaml or .mat files")
    return [str(file) for file in files], 20


def run_suite(suite: str, folder: str | None, relaxed: bool) -> pandas.DataFrame:
    """Return the runs of a suite, by problem and start."""
    problems, seconds = problems_and_seconds(suite)
    config = {
        "name": Path(suite).name,
        "problems": problems,
        "methods": [*METHODS, RELAXED] if relaxed else METHODS,
        "limits": {"seconds": seconds},
        "output": {"formats": "csv"},
    }
    if suite == "perturbed":
        config["starts"] = {"count": 4, "seed": 2026}
    with tempfile.TemporaryDirectory() as scratch:
        runs = alm_bench.run(config, output=folder or scratch)

    if suite == "perturbed":
        runs = runs[runs.start > 0]
    if any(Path(suite).rglob("*.mat")):
        files = problems[0]["params"]["file"]
        published = [maros_meszaros.problem(file).best_objective for file in files]
        optima = runs.problem.map(dict(zip(runs.problem.unique(), published, strict=True)))
        runs["solved"] &= (runs.objective - optima).abs() <= RIGHT * optima.abs().clip(lower=0.01)
    return runs.set_index(["problem", "start"])


def ratios(own: pandas.DataFrame, peer: pandas.DataFrame) -> list[str]:
    """Return for each cost the geometric mean of the ratios, and the ratio of the totals."""
    cells = []
    for cost, column in COSTS.items():
        least = 1 if cost == "steps" else 1e-9  # a start may be the solution
        ours = own[column].clip(lower=least)
        theirs = peer[column].clip(lower=least)
        cells.append(f"{np.exp(np.log(ours / theirs).mean()):.2f} / {ours.sum() / theirs.sum():.2f}")
    return cells


def names(runs: pandas.DataFrame) -> str:
    return ", ".join(name.removeprefix("cutest:") for name, _ in runs.index) or "none"


def print_summary(by_method: dict[str, pandas.DataFrame], suite: str) -> None:
    """Print what each method solves, and the costs of accelerated over those of each other method."""
    ours = by_method["accelerated"]
    rows = []
    for method, own in by_method.items():
        converged = own.status == "converged"
        row = [
            method,
            f"{own.solved.sum()}/{len(own)}",
            (converged & own.solved).sum(),
            (converged & ~own.solved).sum(),
        ]
        shared = ours.solved & own.solved
        if suite == "infeasible":
            shared = (ours.status == "infeasible") & (own.status == "infeasible")
        rows.append(row + ([""] * len(COSTS) if own is ours else ratios(ours[shared], own[shared])))
    print(pandas.DataFrame(rows, columns=["", "solved", "converged", "claimed only", *COSTS]).to_string(index=False))
    print("Costs are those of accelerated over the row's, where both solve: geometric mean / total.")


def print_weak_points(by_method: dict[str, pandas.DataFrame]) -> None:
    """Print the problems on which accelerated fails or is slow, where IPOPT is not."""
    ours = by_method["accelerated"]
    peers = {method: own for method, own in by_method.items() if own is not ours}
    for method, own in peers.items():
        print(f"Solved by {method} and not by accelerated: {names(ours[own.solved & ~ours.solved])}")

    steps = pandas.concat([own.inner_iterations.where(own.solved) for own in peers.values()], axis=1)
    own_steps = ours.inner_iterations.where(ours.solved)
    slow = own_steps > 3 * steps.max(axis=1).clip(lower=1)
    print(f"More than 3 times the steps of each rule that solves it: {names(ours[slow])}")
    slower = own_steps > 2 * steps.min(axis=1) + 10
    print(f"More than twice the steps of the quicker rule, plus ten: {slower.sum()}")


def print_published_objectives(ours: pandas.DataFrame) -> None:
    """Print the objectives of accelerated on the meshes, beside those that others have published."""
    for (model, n), published in meshes.PUBLISHED.items():
        objective = ours.objective[f"meshes(model={model}, n={n})", 0]
        print(f"{model}({n}): {objective:.8g}, published {published}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", nargs="?", default="cutest-small", metavar="SUITE")
    parser.add_argument("results", nargs="?", metavar="RESULTS")
    parser.add_argument("--relaxed", action="store_true", help="also runs IPOPT with its default, relaxed bounds")
    options = parser.parse_args()

    runs = run_suite(options.suite, options.results, options.relaxed)
    by_method = dict(list(runs.groupby("method", sort=False)))
    print_summary(by_method, options.suite)
    print_weak_points(by_method)

    ours = by_method["accelerated"]
    shown = runs if len(ours) < 40 else ours[~ours.solved]
    print("\n" + shown[["method", "status", "solved", "inner_iterations", "seconds"]].round(2).to_string())
    if options.suite == "meshes":
        print_published_objectives(ours)


if __name__ == "__main__":
    main()
