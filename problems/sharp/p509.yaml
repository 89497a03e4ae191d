source: Romero, Fernández and Torres (2024), problem 509
minimize: -x1^2*x2
subject_to:
  - 4*x1*x2 + x1^2 == 108
start: [3, 3]
solution:
  objective: -108
  x: [6, 3]
  multipliers: [1.5]
