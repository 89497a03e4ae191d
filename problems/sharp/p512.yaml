source: Romero, Fernández and Torres (2024), problem 512
minimize: sin(x1 + x2)
subject_to:
  - x1^2 + x2^2 == 1
start: [0, 0]
solution:
  objective: -0.98776594599
  x: [-0.70710678119, -0.70710678119]
  multipliers: [0.11026884405]
