source: Hock and Schittkowski (1981), problem 49
minimize: (x1 - x2)^2 + (x3 - 1)^2 + (x4 - 1)^4 + (x5 - 1)^6
subject_to:
  - x1 + x2 + x3 + 4*x4 == 7
  - x3 + 5*x5 == 6
start: [10, 7, 2, -3, 0.8]
solution:
  objective: 0
  x: [1, 1, 1, 1, 1]
