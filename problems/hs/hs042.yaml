source: Hock and Schittkowski (1981), problem 42
minimize: (x1 - 1)^2 + (x2 - 2)^2 + (x3 - 3)^2 + (x4 - 4)^2
subject_to:
  - x1 == 2
  - x3^2 + x4^2 == 2
start: [1, 1, 1, 1]
solution:
  objective: 13.857864376
  x: [2, 2, 0.84852813742, 1.1313708499]
