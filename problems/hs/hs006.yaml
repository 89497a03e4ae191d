source: Hock and Schittkowski (1981), problem 6
minimize: (1 - x1)^2
subject_to:
  - 10*(x2 - x1^2) == 0
start: [-1.2, 1]
solution:
  objective: 0
  x: [1, 1]
