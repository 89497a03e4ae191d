source: Hock and Schittkowski (1981), problem 80
minimize: exp(x1*x2*x3*x4*x5)
subject_to:
  - x1^2 + x2^2 + x3^2 + x4^2 + x5^2 == 10
  - x2*x3 - 5*x4*x5 == 0
  - x1^3 + x2^3 == -1
lower: [-2.3, -2.3, -3.2, -3.2, -3.2]
upper: [2.3, 2.3, 3.2, 3.2, 3.2]
start: [-2, 2, 2, -1, -1]
solution:
  objective: 0.05394984777
  x: [-1.7171435704, 1.5957096902, 1.8272457529, -0.76364307818, -0.76364307818]
