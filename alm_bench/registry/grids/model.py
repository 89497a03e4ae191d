"""AC optimal power flow as PGLib-OPF states it (arXiv:1908.02788), in polar form and per unit.

The variables are each bus's voltage angle and magnitude, each generator's active and reactive power, and the
active and reactive flow into each branch at both ends. The start is flat: magnitudes of 1, the reference's
angle, and no power. Capability curves, dispatchable loads, piecewise linear costs and DC lines follow MATPOWER.
"""

from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy.sparse import coo_array, csgraph

from alm_bench.arrays import Indices, Vector
from alm_bench.model.problem import Problem
from alm_bench.registry.grids.costs import Costs
from alm_bench.registry.grids.generators import add_capability_curves, add_power_factors
from alm_bench.registry.grids.layout import Layout, Symbols
from alm_bench.registry.grids.matpower import Case, Table
from alm_bench.registry.grids.network import REFERENCE, Network, angle_limits, network_in_service
from alm_bench.registry.terms import Sums, Terms

_FLOWS = ("p_from", "q_from", "p_to", "q_to")
"""The names of the active and the reactive power that flow into a branch at its two ends."""


class _Variables(NamedTuple):
    """The places of the variables in x."""

    va: Indices
    """The voltage angle of each bus."""
    vm: Indices
    """The voltage magnitude of each bus."""
    pg: Indices
    """The active power of each generator."""
    qg: Indices
    """The reactive power of each generator."""
    flows: dict[str, Indices]
    """Each of the `_FLOWS` of each branch."""


class _Balances(NamedTuple):
    """The rows of c which say that the active and the reactive power that leave each bus add up to zero."""

    p: Indices
    q: Indices


def power_flow(case: Case, of_pglib: bool, **facts: Any) -> Problem:
    """Build the optimal power flow problem of a case. `facts` are further arguments of `Problem`.

    A case `of_pglib` has no dispatchable loads, though some of its generators look like them.
    """
    network = network_in_service(case)
    x = Layout()
    c = Layout()
    variables = _add_variables(network, x)
    balances = _Balances(p=c.add("p_balance", _bus_labels(network)), q=c.add("q_balance", _bus_labels(network)))

    terms = [_load_terms(network, variables, balances), _generation_terms(network, variables, balances)]
    terms.append(_add_branch_flows(network, variables, balances, c))
    terms.append(_add_thermal_limits(network, variables, "from", c))
    terms.append(_add_thermal_limits(network, variables, "to", c))
    terms.append(_add_angle_limits(network, variables, c))
    terms += add_capability_curves(network.gen, variables.pg, variables.qg, c, network.base_mva)
    if not of_pglib:
        terms.append(add_power_factors(network.gen, variables.pg, variables.qg, c))
    dc_power, dc_terms = _add_dc_lines(network, balances, x, c)
    terms.append(dc_terms)

    costs = Costs(x, c, network.base_mva)
    costs.add(case.gencost, units=case.gen, in_service=network.gen, outputs={"pg": variables.pg, "qg": variables.qg})
    if len(case.dclinecost):
        costs.add(case.dclinecost, units=case.dcline, in_service=network.dcline, outputs={"dc": dc_power})
    terms += costs.constraints

    facts |= {"x0": x.start, "xl": x.lower, "xu": x.upper, "variable_names": x.names}
    facts |= {"cl": c.lower, "cu": c.upper, "constraint_names": c.names}
    return Sums(len(x.names)).problem(costs.objective, len(c.names), terms, **facts)


def _add_variables(network: Network, x: Layout) -> _Variables:
    """Add the voltages, the generators' power and the flows to x, with their bounds and their start."""
    bus = network.bus
    gen = network.gen
    base = network.base_mva

    labels = _bus_labels(network)
    angles = _flat_angles(network)
    freedom = np.where(bus["type"] == REFERENCE, 0.0, np.inf)
    va = x.add("va", labels, lower=angles - freedom, upper=angles + freedom, start=angles)
    vm = x.add("vm", labels, lower=bus["Vmin"], upper=bus["Vmax"], start=1.0)

    pg = x.add("pg", gen.numbers, lower=gen["Pmin"] / base, upper=gen["Pmax"] / base)
    qg = x.add("qg", gen.numbers, lower=gen["Qmin"] / base, upper=gen["Qmax"] / base)

    rating = _ratings(network)
    flows = {}
    for name in _FLOWS:
        flows[name] = x.add(name, network.branch.numbers, lower=-rating, upper=rating)
    return _Variables(va=va, vm=vm, pg=pg, qg=qg, flows=flows)


def _bus_labels(network: Network) -> list[int]:
    return [int(number) for number in network.bus["bus_i"]]


def _ends(network: Network, lines: Table) -> tuple[Indices, Indices]:
    """Return the rows of the buses at which each branch or DC line begins and ends."""
    return network.rows_of_buses(lines["fbus"]), network.rows_of_buses(lines["tbus"])


def _ratings(network: Network) -> Vector:
    """Return the most apparent power that each branch may carry. A rating of 0 in the file means no limit."""
    rating = network.branch["rateA"]
    return np.where(rating > 0, rating / network.base_mva, np.inf)


def _flat_angles(network: Network) -> Vector:
    """Return the angles to start from.

    Each reference bus has its own angle, and every other bus that of the first reference in its island.
    """
    bus = network.bus
    origin, end = _ends(network, network.branch)
    links = coo_array((np.ones(origin.size), (origin, end)), shape=(len(bus), len(bus)))
    island_count, island_of_bus = csgraph.connected_components(links, directed=False)

    angles = np.radians(bus["Va"])
    is_reference = bus["type"] == REFERENCE
    islands_with_reference, first_reference = np.unique(island_of_bus[is_reference], return_index=True)
    angle_of_island = np.zeros(island_count)
    angle_of_island[islands_with_reference] = angles[is_reference][first_reference]
    return np.where(is_reference, angles, angle_of_island[island_of_bus])


def _load_terms(network: Network, variables: _Variables, balances: _Balances) -> Terms:
    """Return the terms for the power that the load and the shunt of each bus draw."""
    bus = network.bus
    base = network.base_mva
    symbols = Symbols()
    vm_squared = symbols.add_variable(variables.vm) ** 2
    pd = symbols.add_number(bus["Pd"] / base)
    gs = symbols.add_number(bus["Gs"] / base)
    qd = symbols.add_number(bus["Qd"] / base)
    bs = symbols.add_number(bus["Bs"] / base)
    return symbols.terms((pd + gs * vm_squared, balances.p), (qd - bs * vm_squared, balances.q))


def _generation_terms(network: Network, variables: _Variables, balances: _Balances) -> Terms:
    """Return the terms for the power that each generator feeds into its bus."""
    buses = network.rows_of_buses(network.gen["bus"])
    symbols = Symbols()
    pg = symbols.add_variable(variables.pg)
    qg = symbols.add_variable(variables.qg)
    return symbols.terms((-pg, balances.p[buses]), (-qg, balances.q[buses]))


def _add_branch_flows(network: Network, variables: _Variables, balances: _Balances, c: Layout) -> Terms:
    """Add the rows that hold each flow to Ohm's law. Return their terms, and those of the flows in the balances."""
    origin, end = _ends(network, network.branch)
    symbols = Symbols()
    flows = {}
    for name in _FLOWS:
        flows[name] = symbols.add_variable(variables.flows[name])
    vi = symbols.add_variable(variables.vm[origin])
    vj = symbols.add_variable(variables.vm[end])
    ai = symbols.add_variable(variables.va[origin])
    aj = symbols.add_variable(variables.va[end])

    formulas = [
        (flows["p_from"], balances.p[origin]),
        (flows["q_from"], balances.q[origin]),
        (flows["p_to"], balances.p[end]),
        (flows["q_to"], balances.q[end]),
    ]
    by_ohms_law = _ohms_law(network.branch, symbols, vi, vj, angle_difference=ai - aj)
    for name in _FLOWS:
        rows = c.add(f"ohm_{name}", network.branch.numbers)
        formulas.append((flows[name] - by_ohms_law[name], rows))
    return symbols.terms(*formulas)


def _ohms_law(branch: Table, symbols: Symbols, vi: Any, vj: Any, angle_difference: Any) -> dict[str, Any]:
    """Return the `_FLOWS` that the voltages drive, which are the real and imaginary parts of Sᵢⱼ and Sⱼᵢ.

    With the admittance Y = 1/(r + ix) and the tap T = t·exp(iφ),
    Sᵢⱼ = (Y* − ib/2)·|Vᵢ|²/t² − Y*·VᵢVⱼ*/T  and  Sⱼᵢ = (Y* − ib/2)·|Vⱼ|² − Y*·Vᵢ*Vⱼ/T*.
    """
    y_conjugate = 1 / (branch["r"] - 1j * branch["x"])
    t = np.where(branch["ratio"] == 0, 1.0, branch["ratio"])
    mutual = y_conjugate / t
    with_charging = y_conjugate - 0.5j * branch["b"]

    g_mutual = symbols.add_number(mutual.real)
    b_mutual = symbols.add_number(mutual.imag)
    phi = symbols.add_number(np.radians(branch["angle"]))
    g_from = symbols.add_number(with_charging.real / t**2)
    b_from = symbols.add_number(with_charging.imag / t**2)
    g_to = symbols.add_number(with_charging.real)
    b_to = symbols.add_number(with_charging.imag)

    # These are the two parts of VᵢVⱼ*·exp(−iφ).
    angle = angle_difference - phi
    real = vi * vj * casadi.cos(angle)
    imaginary = vi * vj * casadi.sin(angle)
    return {
        "p_from": g_from * vi**2 - (g_mutual * real - b_mutual * imaginary),
        "q_from": b_from * vi**2 - (b_mutual * real + g_mutual * imaginary),
        "p_to": g_to * vj**2 - (g_mutual * real + b_mutual * imaginary),
        "q_to": b_to * vj**2 - (b_mutual * real - g_mutual * imaginary),
    }


def _add_thermal_limits(network: Network, variables: _Variables, side: str, c: Layout) -> Terms:
    """Add the rows p² + q² ≤ rating² for one end, "from" or "to", of each rated branch. Return their terms."""
    rating = _ratings(network)
    is_rated = np.isfinite(rating)
    rows = c.add(f"thermal_{side}", network.branch.numbers[is_rated], lower=-np.inf, upper=rating[is_rated] ** 2)

    symbols = Symbols()
    p = symbols.add_variable(variables.flows[f"p_{side}"][is_rated])
    q = symbols.add_variable(variables.flows[f"q_{side}"][is_rated])
    return symbols.terms((p**2 + q**2, rows))


def _add_angle_limits(network: Network, variables: _Variables, c: Layout) -> Terms:
    """Add a row for each branch that limits the angle between its ends. Return their terms."""
    lower, upper = angle_limits(network.branch)
    is_limited = np.isfinite(lower) | np.isfinite(upper)
    limited = network.branch.where(is_limited)
    rows = c.add("angle", limited.numbers, lower=lower[is_limited], upper=upper[is_limited])

    origin, end = _ends(network, limited)
    symbols = Symbols()
    ai = symbols.add_variable(variables.va[origin])
    aj = symbols.add_variable(variables.va[end])
    return symbols.terms((ai - aj, rows))


def _add_dc_lines(network: Network, balances: _Balances, x: Layout, c: Layout) -> tuple[Indices, Terms]:
    """Add the variables and rows of the DC lines. Return the places of P, and the terms.

    A line takes the power P at `fbus`, and gives P − loss0 − loss1·P at `tbus`.
    """
    line = network.dcline
    base = network.base_mva

    # MATPOWER applies a limit of P at `fbus`, unless it is negative: then at `tbus`, where the power comes from.
    p_min = line["Pmin"] / base
    p_max = line["Pmax"] / base
    sent = x.add(
        "dc_p_from",
        line.numbers,
        lower=np.where(p_min >= 0, p_min, -np.inf),
        upper=np.where(p_max >= 0, p_max, np.inf),
    )
    received = x.add(
        "dc_p_to",
        line.numbers,
        lower=np.where(p_min < 0, p_min, -np.inf),
        upper=np.where(p_max < 0, p_max, np.inf),
    )
    reactive_from = x.add("dc_q_from", line.numbers, lower=line["QminF"] / base, upper=line["QmaxF"] / base)
    reactive_to = x.add("dc_q_to", line.numbers, lower=line["QminT"] / base, upper=line["QmaxT"] / base)
    loss_rows = c.add("dc_loss", line.numbers)

    symbols = Symbols()
    p_from = symbols.add_variable(sent)
    p_to = symbols.add_variable(received)
    q_from = symbols.add_variable(reactive_from)
    q_to = symbols.add_variable(reactive_to)
    loss0 = symbols.add_number(line["loss0"] / base)
    loss1 = symbols.add_number(line["loss1"])

    origin, end = _ends(network, line)
    terms = symbols.terms(
        (p_from, balances.p[origin]),
        (-p_to, balances.p[end]),
        (-q_from, balances.q[origin]),
        (-q_to, balances.q[end]),
        (p_from - p_to - (loss0 + loss1 * p_from), loss_rows),
    )
    return sent, terms
