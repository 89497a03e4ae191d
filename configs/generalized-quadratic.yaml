# The examples of Zhu, Zhou, Pan and Zhao (2012), with each function φ.
problems: [gq-3.1, gq-3.2]
methods:
  - method: generalized-quadratic
    # The paper has M = 100 on example 3.2. No multiplier comes near either value.
    params: {lambda0: 1, mu0: 1, c0: 1, M: 1000, epsilon_ratio: 0.5}
    sweep: {phi: [linear, exponential, quadratic, cubic, cubic-smooth]}
trace: true
