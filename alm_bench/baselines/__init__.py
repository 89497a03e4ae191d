"""Adapters to other people's solvers."""

BASELINES = {
    "ipopt": "alm_bench.baselines.ipopt:Ipopt",
    "uno": "alm_bench.baselines.uno:Uno",
    "slsqp": "alm_bench.baselines.scipy_solvers:Slsqp",
    "trust-constr": "alm_bench.baselines.scipy_solvers:TrustConstr",
    "nlopt-auglag": "alm_bench.baselines.nlopt_auglag:NloptAuglag",
    "alpaqa": "alm_bench.baselines.alpaqa:Alpaqa",
    "expo": "alm_bench.baselines.expo:Expo",
    "ampl": "alm_bench.baselines.ampl.solver:Ampl",
}
"""The module and class of each baseline, as text, so that only those that are used get imported."""
