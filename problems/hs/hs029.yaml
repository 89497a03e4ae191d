source: Hock and Schittkowski (1981), problem 29
minimize: -x1*x2*x3
subject_to:
  - x1^2 + 2*x2^2 + 4*x3^2 <= 48
start: [1, 1, 1]
solution:
  objective: -22.627416998
  x: [4, 2.8284271247, 2]
