source: Romero, Fernández and Torres (2024), problem 501
minimize: x1^2/2 - 2*x1
subject_to:
  - x1*(x1 - 1)*(x1 + 1) == 0
start: [2]
solution:
  objective: -1.5
  x: [1]
  multipliers: [0.5]
