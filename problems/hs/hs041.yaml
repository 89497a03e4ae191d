source: Hock and Schittkowski (1981), problem 41
minimize: 2 - x1*x2*x3
subject_to:
  - x1 + 2*x2 + 2*x3 - x4 == 0
lower: 0
upper: [1, 1, 1, 2]
start: [2, 2, 2, 2]
solution:
  objective: 1.9259259259
  x: [0.66666666667, 0.33333333333, 0.33333333333, 2]
