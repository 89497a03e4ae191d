"""The names that MATPOWER gives to the columns of its tables and to its codes, which a case file may use."""

_RESULTS = {
    "idx_bus": "PQ=1 PV REF NONE BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN "
    "PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST "
    "ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_cost": "PW_LINEAR=1 POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST",
}
"""What these functions of MATPOWER return, in order. A name without a number is one more than the name before it."""

INDEX_FUNCTIONS = tuple(_RESULTS)
"""The functions of MATPOWER that return such names."""


def named_indices(function: str) -> dict[str, int]:
    """Return the results of one of the `INDEX_FUNCTIONS` in their order, under their usual names."""
    indices = {}
    value = 0
    for result in _RESULTS[function].split():
        name, _, number = result.partition("=")
        value = int(number) if number else value + 1
        indices[name] = value
    return indices
