source: Hock and Schittkowski (1981), problem 78
minimize: x1*x2*x3*x4*x5
subject_to:
  - x1^2 + x2^2 + x3^2 + x4^2 + x5^2 == 10
  - x2*x3 - 5*x4*x5 == 0
  - x1^3 + x2^3 == -1
start: [-2, 1.5, 2, -1, -1]
solution:
  objective: -2.919700409
  x: [-1.7171435704, 1.5957096902, 1.8272457529, -0.76364307818, -0.76364307818]
