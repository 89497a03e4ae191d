source: Romero, Fernández and Torres (2024), problem 506
minimize: x1 + x2
subject_to:
  - x1^2 + x2^2 == 1
start: [10, 10]
solution:
  objective: -1.4142135624
  x: [-0.70710678119, -0.70710678119]
  multipliers: [0.70710678119]
