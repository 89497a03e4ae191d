"""Whether another option mends the failures of an outside solver on cutest-small.

python benchmarks/baseline_options.py [SOLVER]...

Each problem that a solver fails on with our settings, and that `accelerated` solves, is tried with each option below.
An option that mends any is then run on all problems, since it may lose others. A run gets one second.
"""

import multiprocessing
import sys
from typing import Any

import alm_bench
from alm_bench.registry.catalog import find_problems

OPTIONS: dict[str, list[dict[str, Any]]] = {
    "ipopt": [
        {"mu_strategy": "adaptive"},
        {"bound_relax_factor": 1e-8},
        {"tol": 1e-10, "constr_viol_tol": 1e-10, "compl_inf_tol": 1e-10},
        {"nlp_scaling_method": "none"},
        {"mu_init": 1000.0},
        {"bound_push": 0.1, "bound_frac": 0.1},
        {"mumps_pivtol": 0.01},
        {"perturb_always_cd": "yes"},
        {"acceptable_iter": 15},
    ],
    "uno": [{"preset": "filtersqp"}, {"preset": "ipopt"}],
    "slsqp": [{"ftol": 1e-10}, {"ftol": 1e-14}, {"ftol": 1e-16}],
    "trust-constr": [
        {"initial_tr_radius": 10.0},
        {"initial_constr_penalty": 100.0},
        {"initial_barrier_parameter": 10.0},
    ],
    "alpaqa": [{"alm.max_penalty": 1e9}, {"alm.initial_penalty": 100.0}],
    "nlopt-auglag": [{"local": "lbfgs"}, {"local": "var2"}],
}
SECONDS = 1


def is_solved(problem: str, method: str, params: dict[str, Any]) -> bool:
    return alm_bench.solve(problem, method, seconds=SECONDS, **params).solved


def solved_among(problems: set[str], method: str, params: dict[str, Any]) -> set[str]:
    """Return those of the problems that the method solves with these parameters."""
    names = sorted(problems)
    with multiprocessing.Pool() as pool:
        solved = pool.starmap(is_solved, [(name, method, params) for name in names], chunksize=1)
    return {name for name, is_in in zip(names, solved, strict=True) if is_in}


def main(solvers: list[str]) -> None:
    """Print what each option mends and loses, and which failures none of them mends."""
    problems = {source.name for source in find_problems("cutest-small")}
    ours = solved_among(problems, "accelerated", {})
    for solver in solvers:
        usual = solved_among(problems, solver, {})
        failures = ours - usual
        print(f"{solver} solves {len(usual)}, and fails on {len(failures)} that accelerated solves")

        unmended = failures
        for params in OPTIONS[solver]:
            mended = solved_among(failures, solver, params)
            lost = usual - solved_among(usual, solver, params) if mended else set()
            print(f"  {params} mends {len(mended)} and loses {len(lost)}", flush=True)
            unmended = unmended - mended
        names = " ".join(name.removeprefix("cutest:") for name in sorted(unmended))
        print(f"  No option mends {len(unmended)}: {names}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(OPTIONS))
