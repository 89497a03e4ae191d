source: Hock and Schittkowski (1981), problem 64
minimize: 5*x1 + 50000/x1 + 20*x2 + 72000/x2 + 10*x3 + 144000/x3
subject_to:
  - 4/x1 + 32/x2 + 120/x3 <= 1
lower: 1e-5
start: [1, 1, 1]
solution:
  objective: 6299.8424279
  x: [108.73470491, 85.126212791, 204.32459661]
