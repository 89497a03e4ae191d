source: Hock and Schittkowski (1981), problem 9
minimize: sin(pi*x1/12)*cos(pi*x2/16)
subject_to:
  - 4*x1 - 3*x2 == 0
start: [0, 0]
solution:
  objective: -0.5
  x: [-471, -628]
