source: Stack Overflow question 77205188 (the pH of a salt of a weak acid), with numbers of ours
note: >-
  Concentrations from 5e-9 to 0.05 that all start at zero. Eliminating three of them leaves one equation for H,
  whose root bisection gives.
params: {s: 0}
variables: [HA, A, H, OH]
lower: 0
start: s
subject_to:
  - HA + A == 0.05
  - H + 0.05 == OH + A
  - H*OH == 1e-14
  - 1.4e-4*HA == A*H
solution: {objective: 0, x: [1.887146e-6, 0.04999811, 5.284209e-9, 1.892431e-6]}
