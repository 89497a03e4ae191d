source: Hock and Schittkowski (1981), problem 50
minimize: (x1 - x2)^2 + (x2 - x3)^2 + (x3 - x4)^4 + (x4 - x5)^2
subject_to:
  - x1 + 2*x2 + 3*x3 == 6
  - x2 + 2*x3 + 3*x4 == 6
  - x3 + 2*x4 + 3*x5 == 6
start: [35, -31, 11, 5, -5]
solution:
  objective: 0
  x: [1, 1, 1, 1, 1]
