source: Echebest, Sánchez and Schuverdt (2016), example 4.1
note: (0, 1) is a solution too, and (0, 0) is a saddle point.
minimize: x1^2 - x2^2
subject_to:
  - x1^2 + x2^2 <= 1
start: [0.5, 0]
solution:
  objective: -1
  x: [0, -1]
  multipliers: [1]
