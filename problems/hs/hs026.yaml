source: Hock and Schittkowski (1981), problem 26
minimize: (x1 - x2)^2 + (x2 - x3)^4
subject_to:
  - (1 + x2^2)*x1 + x3^4 == 3
start: [-2.6, 2, 2]
solution:
  objective: 0
  x: [1, 1, 1]
