# The comparison of Romero, Fernández and Torres (arXiv:2410.03050), with their parameters.
problems: sharp35
methods:
  - phr                      # in the place of ALGENCAN
  - method: sharp-fixed      # their Algorithm 2
    params: {tau: 0.9, gamma: 10, r0: 10, lambda0: 0}
  - method: sharp-varying    # their Algorithm 3
    params: {tau: 0.9, gamma: 10, r0: 10, lambda0: 0, t0: 1}
tolerance: 1e-8
output: {formats: [csv, markdown]}
