source: Romero, Fernández and Torres (2024), problem 510
minimize: 2*x1 + 3*x2 + x3
subject_to:
  - x1^2 + x2^2 + x3^2 == 1
start: [1, 1, 1]
solution:
  objective: -3.7416573868
  x: [-0.53452248382, -0.80178372574, -0.26726124191]
  multipliers: [1.8708286934]
