source: Hock and Schittkowski (1981), problem 10
minimize: x1 - x2
subject_to:
  - -3*x1^2 + 2*x1*x2 - x2^2 + 1 >= 0
start: [-10, 10]
solution:
  objective: -1
  x: [0, 1]
