source: Hock and Schittkowski (1981), problem 44
minimize: x1 - x2 - x3 - x1*x3 + x1*x4 + x2*x3 - x2*x4
subject_to:
  - x1 + 2*x2 <= 8
  - 4*x1 + x2 <= 12
  - 3*x1 + 4*x2 <= 12
  - 2*x3 + x4 <= 8
  - x3 + 2*x4 <= 8
  - x3 + x4 <= 5
lower: 0
start: [0, 0, 0, 0]
solution:
  objective: -15
  x: [0, 3, 0, 4]
