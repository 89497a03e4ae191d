source: Romero, Fernández and Torres (2024), problem 505
minimize: x2^3 + x1*x3^2
subject_to:
  - x1^2 + x2^2 + x3^2 == 1
start: [1, 1, 1]
solution:
  objective: -1
  x: [0, -1, 0]
  multipliers: [1.5]
