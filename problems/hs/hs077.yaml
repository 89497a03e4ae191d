source: Hock and Schittkowski (1981), problem 77
minimize: (x1 - 1)^2 + (x1 - x2)^2 + (x3 - 1)^2 + (x4 - 1)^4 + (x5 - 1)^6
subject_to:
  - x1^2*x4 + sin(x4 - x5) == 2*sqrt(2)
  - x2 + x3^4*x4^2 == 8 + sqrt(2)
start: [2, 2, 2, 2, 2]
solution:
  objective: 0.24150512879
  x: [1.1661721897, 1.1821113888, 1.3802570431, 1.5060362736, 0.61092019604]
