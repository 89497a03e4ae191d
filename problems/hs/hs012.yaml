source: Hock and Schittkowski (1981), problem 12
minimize: x1^2/2 + x2^2 - x1*x2 - 7*x1 - 7*x2
subject_to:
  - 25 - 4*x1^2 - x2^2 >= 0
start: [0, 0]
solution:
  objective: -30
  x: [2, 3]
