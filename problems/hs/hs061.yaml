source: Hock and Schittkowski (1981), problem 61
minimize: 4*x1^2 + 2*x2^2 + 2*x3^2 - 33*x1 + 16*x2 - 24*x3
subject_to:
  - 3*x1 - 2*x2^2 == 7
  - 4*x1 - x3^2 == 11
start: [0, 0, 0]
solution:
  objective: -143.6461422
  x: [5.3267701356, -2.1189986322, 3.2104642254]
