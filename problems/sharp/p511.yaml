source: Romero, Fernández and Torres (2024), problem 511
note: No multipliers exist at the one feasible point. Points near it pass the verdict with large ones.
minimize: x1 + x2
subject_to:
  - (x1 - 1)^2 + x2^2 == 1
  - (x1 - 2)^2 + x2^2 == 4
start: [1, 1]
solution:
  objective: 0
  x: [0, 0]
