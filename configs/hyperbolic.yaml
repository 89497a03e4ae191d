# The experiments of Mallma Ramirez, Maculan, Xavier and Xavier (HALA), with their parameters.
problems:
  - {name: box-qp, params: {n: [2, 50, 100, 150, 200]}}
methods:
  - method: hyperbolic
    params: {tau: 1e-3, lambda0: 10, bounds: penalize, stop: step}
trace: true
