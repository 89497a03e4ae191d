# The examples of Echebest, Sánchez and Schuverdt (2016): quadratic and exponential penalties, several inner solvers.
problems: [exp-4.1, exp-4.2, exp-4.3]
methods:
  - method: phr
    label: phr (as in the paper)
    params: {inner: gencan, rule: algencan, scale: true}
  - method: exponential
    label: exponential (as in the paper)
    params: {inner: gencan, rule: algencan, scale: true}
  - method: phr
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
