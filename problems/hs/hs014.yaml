source: Hock and Schittkowski (1981), problem 14
minimize: (x1 - 2)^2 + (x2 - 1)^2
subject_to:
  - 1 - x1^2/4 - x2^2 >= 0
  - x1 - 2*x2 + 1 == 0
start: [2, 2]
solution:
  objective: 1.3934649807
  x: [0.82287565553, 0.91143782777]
