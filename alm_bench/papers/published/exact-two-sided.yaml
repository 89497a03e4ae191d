citation: >-
  G. Di Pillo, G. Liuzzi, S. Lucidi and L. Palagi, An exact augmented Lagrangian function for nonlinear
  programming with two-sided constraints, Computational Optimization and Applications (2003). It has no
  numerical results, so its claims are checked.
collection: two-sided
multipliers_per_two_sided_row: {two-sided: 1, split: 2}  # section 1
