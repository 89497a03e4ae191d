source: Hock and Schittkowski (1981), problem 30
minimize: x1^2 + x2^2 + x3^2
subject_to:
  - x1^2 + x2^2 >= 1
lower: [1, -10, -10]
upper: 10
start: [1, 1, 1]
solution:
  objective: 1
  x: [1, 0, 0]
