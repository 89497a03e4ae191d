"""The rows that tie a generator's reactive power to its active power, as MATPOWER's manual states them.

`pg` and `qg` are the places in x of the active and the reactive power of each row of `gen`.
"""

import numpy as np

from alm_bench.arrays import Indices, Mask
from alm_bench.registry.grids.layout import Layout, Symbols
from alm_bench.registry.grids.matpower import Table
from alm_bench.registry.terms import Terms


def add_capability_curves(gen: Table, pg: Indices, qg: Indices, c: Layout, base: float) -> list[Terms]:
    """Add the rows of the generators' capability curves, and return their terms.

    Q lies below the line from (Pc1, Qc1max) to (Pc2, Qc2max), and above the line of Qc1min and Qc2min.
    """
    q_limits = np.array([gen[name] for name in ("Qmin", "Qmax", "Qc1min", "Qc1max", "Qc2min", "Qc2max")])
    has_points = (gen["Pc1"] != 0) | (gen["Pc2"] != 0)
    q_limits_differ = (q_limits != q_limits[0]).any(axis=0)
    has_curve = has_points & q_limits_differ

    curved = gen.where(has_curve)
    curved.refuse(curved["Pc1"] >= curved["Pc2"], "its capability curve needs Pc1 below Pc2")
    curved.refuse(
        (curved["Qc1max"] <= curved["Qc1min"]) & (curved["Qc2max"] <= curved["Qc2min"]),
        "its capability curve leaves no room between Qc1min and Qc1max, nor between Qc2min and Qc2max",
    )

    upper_line = _add_capability_line("max", curved, pg[has_curve], qg[has_curve], c, base)
    lower_line = _add_capability_line("min", curved, pg[has_curve], qg[has_curve], c, base)
    return [upper_line, lower_line]


def _add_capability_line(side: str, gen: Table, pg: Indices, qg: Indices, c: Layout, base: float) -> Terms:
    """Add the rows that keep Q below the line "max" or above the line "min", and return their terms.

    A line gets a row only if it cuts into the rectangle of the bounds. Otherwise the bounds imply it.
    """
    slope = (gen[f"Qc2{side}"] - gen[f"Qc1{side}"]) / (gen["Pc2"] - gen["Pc1"])
    intercept = gen[f"Qc1{side}"] - slope * gen["Pc1"]
    p_at_ends = np.where(slope == 0, 0.0, [gen["Pmin"], gen["Pmax"]])  # a bound may be infinite, and 0·∞ is NaN
    q_at_ends = intercept + slope * p_at_ends

    if side == "max":
        cuts = (q_at_ends < gen["Qmax"]).any(axis=0)
        rows = c.add("capability_max", gen.numbers[cuts], lower=-np.inf, upper=intercept[cuts] / base)
    else:
        cuts = (q_at_ends > gen["Qmin"]).any(axis=0)
        rows = c.add("capability_min", gen.numbers[cuts], lower=intercept[cuts] / base, upper=np.inf)

    symbols = Symbols()
    q = symbols.add_variable(qg[cuts])
    p = symbols.add_variable(pg[cuts])
    steepness = symbols.add_number(slope[cuts])
    return symbols.terms((q - steepness * p, rows))


def dispatchable_loads(gen: Table) -> Mask:
    """Mark the generators in service that can only draw active power, and whose reactive power is not fixed at 0."""
    is_in_service = gen["status"] > 0
    only_draws = (gen["Pmin"] < 0) & (gen["Pmax"] == 0)
    has_reactive_power = (gen["Qmin"] != 0) | (gen["Qmax"] != 0)
    return is_in_service & only_draws & has_reactive_power


def add_power_factors(gen: Table, pg: Indices, qg: Indices, c: Layout) -> Terms:
    """Add a row that fixes the power factor of each dispatchable load, and return their terms.

    Such a load keeps Q/P at the ratio of its one nonzero limit of Q to Pmin.
    """
    is_load = dispatchable_loads(gen)
    loads = gen.where(is_load)
    cause = "Pmin < 0 = Pmax makes it a dispatchable load, whose power factor needs"
    loads.refuse((loads["Qmin"] != 0) & (loads["Qmax"] != 0), f"{cause} Qmin or Qmax to be 0")
    q_limit = loads["Qmin"] + loads["Qmax"]
    loads.refuse(np.isinf(q_limit) | np.isinf(loads["Pmin"]), f"{cause} finite limits")

    rows = c.add("power_factor", loads.numbers)
    symbols = Symbols()
    q = symbols.add_variable(qg[is_load])
    p = symbols.add_variable(pg[is_load])
    ratio = symbols.add_number(q_limit / loads["Pmin"])
    return symbols.terms((q - ratio * p, rows))
