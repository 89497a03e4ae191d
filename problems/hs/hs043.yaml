source: Hock and Schittkowski (1981), problem 43
minimize: x1^2 + x2^2 + 2*x3^2 + x4^2 - 5*x1 - 5*x2 - 21*x3 + 7*x4
subject_to:
  - x1^2 + x2^2 + x3^2 + x4^2 + x1 - x2 + x3 - x4 <= 8
  - x1^2 + 2*x2^2 + x3^2 + 2*x4^2 - x1 - x4 <= 10
  - 2*x1^2 + x2^2 + x3^2 + 2*x1 - x2 - x4 <= 5
start: [0, 0, 0, 0]
solution:
  objective: -44
  x: [0, 1, 2, -1]
