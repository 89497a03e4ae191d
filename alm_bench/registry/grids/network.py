"""The part of a MATPOWER case that is in service, checked for what would give the model no meaning."""

from dataclasses import dataclass

import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.errors import InputError
from alm_bench.registry.grids.matpower import Case, Table

REFERENCE = 3
"""MATPOWER's type for a bus whose voltage angle is fixed."""
_ISOLATED = 4
"""MATPOWER's type for a bus that is out of service."""
_FULL_TURN = 360
"""A limit on an angle of this many degrees or more is no limit."""


@dataclass(frozen=True)
class Network:
    """The buses, generators, branches and DC lines that take part."""

    base_mva: float
    """The unit of power in the model. The tables are in MW and MVAr."""
    bus: Table
    gen: Table
    branch: Table
    dcline: Table

    def rows_of_buses(self, bus_numbers: Vector) -> Indices:
        """Return the row in `bus` of the bus with each of these numbers."""
        numbers = self.bus["bus_i"]
        order = np.argsort(numbers)
        return order[np.searchsorted(numbers, bus_numbers, sorter=order)]


def network_in_service(case: Case) -> Network:
    """Check a case, and leave out its isolated buses, what is connected to them, and what is switched off."""
    _check_buses(case.bus)
    bus = case.bus.where(case.bus["type"] != _ISOLATED)
    network = Network(
        base_mva=case.base_mva,
        bus=bus,
        gen=_in_service(case.gen, ["bus"], all_buses=case.bus, live_buses=bus),
        branch=_in_service(case.branch, ["fbus", "tbus"], all_buses=case.bus, live_buses=bus),
        dcline=_in_service(case.dcline, ["fbus", "tbus"], all_buses=case.bus, live_buses=bus),
    )
    _check_limits(network)
    _check_branches(network.branch)
    return network


def angle_limits(branch: Table) -> tuple[Vector, Vector]:
    """Return the lower and the upper limit on the angle across each branch, in radians.

    A full turn means no limit, and so do two zeros.
    """
    angmin = branch["angmin"]
    angmax = branch["angmax"]
    are_both_zero = (angmin == 0) & (angmax == 0)
    lower = np.where(are_both_zero | (angmin <= -_FULL_TURN), -np.inf, angmin)
    upper = np.where(are_both_zero | (angmax >= _FULL_TURN), np.inf, angmax)
    return np.radians(lower), np.radians(upper)


def _check_buses(bus: Table) -> None:
    """Refuse a repeated number, an unknown type, and a case without a reference bus."""
    _, first_rows = np.unique(bus["bus_i"], return_index=True)
    bus.refuse(~np.isin(np.arange(len(bus)), first_rows), "an earlier bus has this number")
    bus.refuse(~np.isin(bus["type"], (1, 2, REFERENCE, _ISOLATED)), "the type must be 1, 2, 3 or 4")
    if not (bus["type"] == REFERENCE).any():
        raise InputError("no bus has the type 3, which marks the reference", bus.file)


def _in_service(table: Table, bus_columns: list[str], all_buses: Table, live_buses: Table) -> Table:
    """Return the rows that are switched on and whose buses are all live. A bus that does not exist is refused."""
    is_in_service = table["status"] > 0
    for column in bus_columns:
        table.refuse(~np.isin(table[column], all_buses["bus_i"]), f"{column} is not the number of a bus")
        is_in_service &= np.isin(table[column], live_buses["bus_i"])
    return table.where(is_in_service)


def _check_limits(network: Network) -> None:
    """Refuse a lower limit on a voltage or a power that lies above its upper limit."""
    for table, lower, upper in (
        (network.bus, "Vmin", "Vmax"),
        (network.gen, "Pmin", "Pmax"),
        (network.gen, "Qmin", "Qmax"),
        (network.dcline, "Pmin", "Pmax"),
        (network.dcline, "QminF", "QmaxF"),
        (network.dcline, "QminT", "QmaxT"),
    ):
        table.refuse(table[lower] > table[upper], f"{lower} is above {upper}")


def _check_branches(branch: Table) -> None:
    """Refuse a negative rating, crossed limits on the angle, and an impedance of zero."""
    branch.refuse(branch["rateA"] < 0, "rateA is negative; 0 means no limit")
    lower, upper = angle_limits(branch)
    branch.refuse(lower > upper, "angmin is above angmax")
    branch.refuse(np.hypot(branch["r"], branch["x"]) == 0, "r and x are both zero")
