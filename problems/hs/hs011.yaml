source: Hock and Schittkowski (1981), problem 11
minimize: (x1 - 5)^2 + x2^2 - 25
subject_to:
  - x2 - x1^2 >= 0
start: [4.9, 0.1]
solution:
  objective: -8.4984642232
  x: [1.2347728251, 1.5246639295]
