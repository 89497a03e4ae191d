source: Zhu, Zhou, Pan and Zhao (2012), example 3.1
minimize: (x1 + x2 - 2)^2 + (x1 - x2)^2 + 30*min(0, x1 - x2)^2
subject_to:
  - x1 + x2 <= sqrt(2)
  - x1^2 + 5*x1*x2 == 3
start: [1, 1]
solution:
  objective: 0.34314575051
  x: [0.70710678119, 0.70710678119]
  multipliers: [1.1715728753, 0]
