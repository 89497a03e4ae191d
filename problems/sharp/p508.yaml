source: Romero, Fernández and Torres (2024), problem 508
minimize: 100*(x2 - x1^2)^2 + (1 - x1)^2
subject_to:
  - x1 - x2 == 0
start: [100, 1.2]
solution:
  objective: 0
  x: [1, 1]
  multipliers: [0]
