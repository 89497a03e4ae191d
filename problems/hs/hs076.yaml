source: Hock and Schittkowski (1981), problem 76
minimize: x1^2 + x2^2/2 + x3^2 + x4^2/2 - x1*x3 + x3*x4 - x1 - 3*x2 + x3 - x4
subject_to:
  - x1 + 2*x2 + x3 + x4 <= 5
  - 3*x1 + x2 + 2*x3 - x4 <= 4
  - x2 + 4*x3 >= 1.5
lower: 0
start: [0.5, 0.5, 0.5, 0.5]
solution:
  objective: -4.6818181818
  x: [0.27272727273, 2.0909090909, 0, 0.54545454545]
