source: Romero, Fernández and Torres (2024), problem 514
minimize: (x1^2 + x2^2)/2
subject_to:
  - x1 == 1
start: [4.9, 0.1]
solution:
  objective: 0.5
  x: [1, 0]
  multipliers: [-1]
