source: Romero, Fernández and Torres (2024), example 3.1
note: The paper gives no start.
minimize: x1^2/2
subject_to:
  - x1 == 0
start: [1]
solution:
  objective: 0
  x: [0]
  multipliers: [0]
