source: Hock and Schittkowski (1981), problem 39
minimize: -x1
subject_to:
  - x2 - x1^3 - x3^2 == 0
  - x1^2 - x2 - x4^2 == 0
start: [2, 2, 2, 2]
solution:
  objective: -1
  x: [1, 1, 0, 0]
