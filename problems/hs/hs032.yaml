source: Hock and Schittkowski (1981), problem 32
minimize: (x1 + 3*x2 + x3)^2 + 4*(x1 - x2)^2
subject_to:
  - 6*x2 + 4*x3 - x1^3 >= 3
  - x1 + x2 + x3 == 1
lower: 0
start: [0.1, 0.7, 0.2]
solution:
  objective: 1
  x: [0, 0, 1]
