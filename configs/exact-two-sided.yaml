# The exact augmented Lagrangian of Di Pillo et al. (2003), with one multiplier per two-sided constraint or with two.
problems: two-sided
methods:
  - exact-two-sided
  - {method: exact-two-sided, label: split, params: {split: true}}
  - {method: exact-two-sided, label: product transform, params: {transform: product}}
  - {method: exact-two-sided, label: cubic transform, params: {transform: cubic}}
