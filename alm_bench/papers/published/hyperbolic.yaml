citation: >-
  L. Mallma Ramirez, N. Maculan, A. E. Xavier and V. L. Xavier, Convergence analysis of the hyperbolic
  augmented Lagrangian algorithm (preprint), section 5.2.
setting: {tau: 0.001, lambda0: 10, bounds: penalize, stop: step}
table1:  # x1, x2, f and L, for k = 0, 1, ...
  - [50, 50, 15714.0452, 15714.0452]
  - [1.95759857, 1.47451342, 51.4816799, 382.839440]
  - [5.87279571, 4.42354027, 257.408400, 645.556960]
  - [9.99998038, 9.99996351, 788.557875, 788.565160]
  - [10.0000000, 10.0000000, 788.561812, 788.565808]
  - [9.9999994, 9.9999997, 788.561802, 788.565808]
  - [10.0000000, 10.0000000, 788.561814, 788.565808]
  - [9.9999998, 9.9999994, 788.561803, 788.565808]
  - [10.0000000, 10.0000000, 788.561812, 788.565808]
  - [10.0000000, 9.9999994, 788.561804, 788.565808]
  - [10.0000000, 10.0000000, 788.561812, 788.565808]
  - [10.0000000, 10.0000000, 788.561812, 788.565808]
table2:  # the multipliers of the two lower bounds, then of the two upper bounds
  - [10, 10, 10, 10]
  - [20, 20, 5.20139487e-12, 5.15143483e-12]
  - [40, 40, 5.20139232e-12, 5.15143230e-12]
  - [64.6951555, 72.9970805, 5.20138989e-12, 5.15142991e-12]
  - [64.5434539, 72.9199045, 5.20138745e-12, 5.15142752e-12]
  - [64.8090459, 73.0998835, 5.20138502e-12, 5.15142513e-12]
  - [64.6568096, 72.8647417, 5.20138258e-12, 5.15142274e-12]
  - [64.7429498, 73.1620337, 5.20138015e-12, 5.15142036e-12]
  - [64.7250580, 72.9264919, 5.20137771e-12, 5.15141797e-12]
  - [64.7165850, 73.2242880, 5.20137528e-12, 5.15141558e-12]
  - [64.7128348, 72.9883452, 5.20137284e-12, 5.15141319e-12]
  - [64.7090851, 72.7539205, 5.20137041e-12, 5.15141080e-12]
table3:  # n, seconds, iterations
  - [2, 0.001159, 11]
  - [50, 0.122072, 14]
  - [100, 0.514586, 15]
  - [150, 1.350671, 12]
  - [200, 2.379733, 6]
reasons:
  stops: With accurate subproblems the paper's stopping rule is met sooner; the authors' were inexact.
  wanders: >-
    The authors' multipliers wander around the exact 64.7140452 and 72.9983165, because their subproblems
    were inexact.
  time: Another machine, language and inner solver.
  count: The count rests on how exactly the subproblems are solved, and our inner solver is not the authors'.
