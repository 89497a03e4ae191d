"""Solved, evaluations and time against IPOPT in the same run.

python benchmarks/against_ipopt.py cutest-small | perturbed | other-cutest | scalable
"""

import sys
import tempfile
from typing import Any

import numpy as np

import alm_bench
from alm_bench.registry.cutest.selection import Selection, find_cutest
from alm_bench.registry.cutest.source import small_collection


def config_for(suite: str) -> str | dict[str, Any]:
    pair = {"methods": ["accelerated", "ipopt"], "limits": {"seconds": 10}}
    if suite == "perturbed":
        return pair | {"problems": "cutest-small", "starts": {"count": 4, "seed": 2026}}
    if suite == "other-cutest":
        size = Selection(max_n=1200, max_m=1500)
        others = [each for each in find_cutest("*") if size.admits(each) and each.sif_name not in small_collection()]
        return pair | {"problems": [each.name for each in others]}
    return suite


def main(suite: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = alm_bench.run(config_for(suite), output=folder, jobs=1 if suite == "scalable" else None)
    runs = runs[runs.start > 0] if suite == "perturbed" else runs
    runs = runs.set_index(["problem", "start"])
    peer = runs[runs.method == "ipopt"]
    print(f"{'method':14}{'solved':>12}{'claimed only':>14}{'unsupported':>13}{'evaluations':>13}{'time':>7}")
    for method, own in runs.groupby("method", sort=False):
        both = own.solved & peer.solved
        ratios = [np.exp(np.log(own[both][c] / peer[both][c]).mean()) for c in ("function_evaluations", "seconds")]
        claimed, unsupported = (own.status[~own.solved].eq(status).sum() for status in ("converged", "unsupported"))
        solved = f"{own.solved.sum()}/{len(own)}"
        print(f"{method:14}{solved:>12}{claimed:14}{unsupported:13}{ratios[0]:13.2f}{ratios[1]:7.2f}")
    ours = runs[runs.method == "accelerated"]
    print(
        "\nSolved by IPOPT and not by accelerated:",
        ", ".join(name for name, _ in ours.index[peer.solved & ~ours.solved]),
    )
    if suite == "cutest-small":
        print(ours[~ours.solved][["status", "violation", "optimality"]].to_string())
    if suite == "scalable":
        print(runs[["method", "solved", "inner_iterations", "seconds"]].round(2).to_string())


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "cutest-small")
