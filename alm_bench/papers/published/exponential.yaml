citation: >-
  N. Echebest, M. D. Sánchez and M. L. Schuverdt, Convergence results of an augmented Lagrangian method using
  the exponential penalty function, Journal of Optimization Theory and Applications (2016), section 4.
# The paper's quadratic penalty is ALGENCAN, for which `phr` stands in. `may_differ` gives a reason for each
# inner solver that is not bound to agree.
outcomes:
  - problem: exp-4.1
    method: phr
    x: [0, 0]
    may_differ: {second order: curvature}
  - problem: exp-4.1
    method: exponential
    x: [0, -1]
    mirror: [0, 1]  # the same minimum, by symmetry
    iterations: 2
    may_differ: {newton: axis, bfgs: axis, lbfgsb: axis}
  - problem: exp-4.2
    method: phr
    x: [2, 0]
    starts: [[0, 2], [0, 3], [0, 4], [0, 5], [0, 6], [0, 7]]
    may_differ: {newton: basin, second order: basin, bfgs: basin, lbfgsb: basin}
  - problem: exp-4.2
    method: exponential
    x: [2.702, 10.702]
    iterations: 10
    starts: [[0, 2], [0, 3], [0, 4], [0, 5], [0, 6], [0, 7]]
    may_differ: {bfgs: basin, lbfgsb: basin}
  - problem: exp-4.3
    method: phr
    x: [2, 2]
    may_differ: {second order: curvature}
  - problem: exp-4.3
    method: exponential
    x: [2, 2]
    may_differ: {second order: curvature}
reasons:
  curvature: An inner solver that follows negative curvature leaves the saddle, with either penalty.
  axis: >-
    From (0.5, 0) no gradient leaves the axis x2 = 0, with either penalty. It takes negative curvature to reach
    the minimum.
  basin: Which stationary point is reached depends on the inner solver's first steps and on ρ₀, not only on the penalty.
  count: The count depends on the tolerances of the subproblems and on ρ₀, and our inner solver is not GENCAN.
