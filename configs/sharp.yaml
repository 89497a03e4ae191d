# The comparison of Romero, Fernández and Torres (arXiv:2410.03050), with their parameters.
problems: sharp35
methods:
  - method: phr              # set up to imitate ALGENCAN
    params: {inner: gencan, rule: algencan, scale: true}
  - method: sharp-fixed      # their Algorithm 2
    params: {inner: gencan, tau: 0.9, gamma: 10, r0: 10, lambda0: 0}
  - method: sharp-varying    # their Algorithm 3
    params: {inner: gencan, tau: 0.9, gamma: 10, r0: 10, lambda0: 0, t0: 1}
tolerance: 1e-8
output:
  formats: [csv, markdown]
  columns:                   # the columns and headings of the paper's tables, and our verdict
    {problem: Prob., outer_iterations: It., kkt_norm: KKT norm, inner_iterations: Int. It., inform: Inform,
     x: x, objective: f(x), multipliers: λ, violation: Infeas., verdict: Verdict}
