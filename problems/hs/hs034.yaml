source: Hock and Schittkowski (1981), problem 34
minimize: -x1
subject_to:
  - x2 - exp(x1) >= 0
  - x3 - exp(x2) >= 0
lower: 0
upper: [100, 100, 10]
start: [0, 1.05, 2.9]
solution:
  objective: -0.83403244525
  x: [0.83403244525, 2.302585093, 10]
