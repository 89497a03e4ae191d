# The examples of Echebest, Sánchez and Schuverdt (2016): both penalties under each inner solver.
problems: [exp-4.1, exp-4.2, exp-4.3]
methods:
  - method: phr              # in the place of ALGENCAN
    sweep: {inner: [newton, bfgs, lbfgsb]}
  - method: phr
    label: phr (second order)
    params: {second_order: true}
  - method: exponential
    sweep: {inner: [newton, bfgs, lbfgsb]}
  - method: exponential
    label: exponential (second order)
    params: {second_order: true}
trace: true
