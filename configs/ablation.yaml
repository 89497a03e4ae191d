# The quadratic and exponential penalties with each penalty update rule and each inner solver, all else equal.
problems: [{select: hs, constraints: inequality}]
methods:
  - method: phr
    sweep: {rule: [safeguarded, algencan, lancelot, fixed], inner: [newton, gencan, bfgs, lbfgsb]}
  - method: exponential
    sweep: {rule: [safeguarded, algencan, lancelot, fixed], inner: [newton, gencan, bfgs, lbfgsb]}
