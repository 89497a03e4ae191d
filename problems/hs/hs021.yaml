source: Hock and Schittkowski (1981), problem 21
minimize: 0.01*x1^2 + x2^2 - 100
subject_to:
  - 10*x1 - x2 >= 10
lower: [2, -50]
upper: 50
start: [-1, -1]
solution:
  objective: -99.96
  x: [2, 0]
