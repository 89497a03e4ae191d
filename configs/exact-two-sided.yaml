# The exact function of Di Pillo, Liuzzi, Lucidi and Palagi (2003): one multiplier per row against two.
problems: two-sided
methods:
  - exact-two-sided
  - {method: exact-two-sided, label: split, params: {split: true}}
  - {method: exact-two-sided, label: product transform, params: {transform: product}}
  - {method: exact-two-sided, label: cubic transform, params: {transform: cubic}}
