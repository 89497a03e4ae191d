"""CUTEst problems from S2MPJ, traced into CasADi graphs."""
