source: Hock and Schittkowski (1981), problem 73
minimize: 24.55*x1 + 26.75*x2 + 39*x3 + 40.5*x4
subject_to:
  - 2.3*x1 + 5.6*x2 + 11.1*x3 + 1.3*x4 >= 5
  - 12*x1 + 11.9*x2 + 41.8*x3 + 52.1*x4 - 1.645*sqrt(0.28*x1^2 + 0.19*x2^2 + 20.5*x3^2 + 0.62*x4^2) >= 21
  - x1 + x2 + x3 + x4 == 1
lower: 0
start: [1, 1, 1, 1]
solution:
  objective: 29.894378159
  x: [0.63552156864, 0, 0.31270188075, 0.051776550613]
