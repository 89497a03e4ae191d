source: Hock and Schittkowski (1981), problem 23
minimize: x1^2 + x2^2
subject_to:
  - x1 + x2 >= 1
  - x1^2 + x2^2 >= 1
  - 9*x1^2 + x2^2 >= 9
  - x1^2 - x2 >= 0
  - x2^2 - x1 >= 0
lower: -50
upper: 50
start: [3, 1]
solution:
  objective: 2
  x: [1, 1]
