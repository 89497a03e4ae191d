source: Hock and Schittkowski (1981), problem 66
minimize: 0.2*x3 - 0.8*x1
subject_to:
  - x2 - exp(x1) >= 0
  - x3 - exp(x2) >= 0
lower: 0
upper: [100, 100, 10]
start: [0, 1.05, 2.9]
solution:
  objective: 0.51816327418
  x: [0.18412648792, 1.2021678732, 3.3273223226]
