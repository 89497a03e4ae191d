source: Hock and Schittkowski (1981), problem 35
minimize: 9 - 8*x1 - 6*x2 - 4*x3 + 2*x1^2 + 2*x2^2 + x3^2 + 2*x1*x2 + 2*x1*x3
subject_to:
  - x1 + x2 + 2*x3 <= 3
lower: 0
start: [0.5, 0.5, 0.5]
solution:
  objective: 0.11111111111
  x: [1.3333333333, 0.77777777778, 0.44444444444]
