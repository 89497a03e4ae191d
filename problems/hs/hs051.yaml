source: Hock and Schittkowski (1981), problem 51
minimize: (x1 - x2)^2 + (x2 + x3 - 2)^2 + (x4 - 1)^2 + (x5 - 1)^2
subject_to:
  - x1 + 3*x2 == 4
  - x3 + x4 - 2*x5 == 0
  - x2 - x5 == 0
start: [2.5, 0.5, 2, -1, 0.5]
solution:
  objective: 0
  x: [1, 1, 1, 1, 1]
