source: Hock and Schittkowski (1981), problem 48
minimize: (x1 - 1)^2 + (x2 - x3)^2 + (x4 - x5)^2
subject_to:
  - x1 + x2 + x3 + x4 + x5 == 5
  - x3 - 2*(x4 + x5) == -3
start: [3, 5, -3, 2, -2]
solution:
  objective: 0
  x: [1, 1, 1, 1, 1]
