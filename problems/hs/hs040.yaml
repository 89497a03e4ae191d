source: Hock and Schittkowski (1981), problem 40
minimize: -x1*x2*x3*x4
subject_to:
  - x1^3 + x2^2 == 1
  - x1^2*x4 - x3 == 0
  - x4^2 - x2 == 0
start: [0.8, 0.8, 0.8, 0.8]
solution:
  objective: -0.25
  x: [0.79370052598, 0.70710678119, 0.52973154718, 0.84089641525]
