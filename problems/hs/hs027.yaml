source: Hock and Schittkowski (1981), problem 27
minimize: 0.01*(x1 - 1)^2 + (x2 - x1^2)^2
subject_to:
  - x1 + x3^2 + 1 == 0
start: [2, 2, 2]
solution:
  objective: 0.04
  x: [-1, 1, 0]
