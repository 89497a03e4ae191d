source: Hock and Schittkowski (1981), problem 22
minimize: (x1 - 2)^2 + (x2 - 1)^2
subject_to:
  - x1 + x2 <= 2
  - x2 - x1^2 >= 0
start: [2, 2]
solution:
  objective: 1
  x: [1, 1]
