source: Romero, Fernández and Torres (2024), problem 503
note: Its number, one of 502 to 504, is inferred from its place in the paper.
minimize: x1^2 + x2^2
subject_to:
  - x1 + x2 == 0
start: [3, 3]
solution:
  objective: 0
  x: [0, 0]
  multipliers: [0]
