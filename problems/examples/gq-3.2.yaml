source: Zhu, Zhou, Pan and Zhao (2012), example 3.2
minimize: -5*(x1 + x2) + 7*(x4 - 3*x3) + x1^2 + x2^2 + 2*x3^2 + x4^2
subject_to:
  - x1^2 + x2^2 + x3^2 + x4^2 + x1 - x2 + x3 - x4 <= 8
  - x1^2 + 2*x2^2 + x3^2 + 2*x4^2 - x1 - x4 <= 10
  - 2*x1^2 + x2^2 + x3^2 + 2*x1 - x2 - x4 == 5
start: [2, 0, -2, 1]
solution:
  objective: -44
  x: [0, 1, 2, -1]
  multipliers: [1, 0, 2]
