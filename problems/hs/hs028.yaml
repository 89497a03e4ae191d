source: Hock and Schittkowski (1981), problem 28
minimize: (x1 + x2)^2 + (x2 + x3)^2
subject_to:
  - x1 + 2*x2 + 3*x3 == 1
start: [-4, 1, 1]
solution:
  objective: 0
  x: [0.5, -0.5, 0.5]
