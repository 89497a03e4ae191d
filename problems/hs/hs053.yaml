source: Hock and Schittkowski (1981), problem 53
minimize: (x1 - x2)^2 + (x2 + x3 - 2)^2 + (x4 - 1)^2 + (x5 - 1)^2
subject_to:
  - x1 + 3*x2 == 0
  - x3 + x4 - 2*x5 == 0
  - x2 - x5 == 0
lower: -10
upper: 10
start: [2, 2, 2, 2, 2]
solution:
  objective: 4.0930232558
  x: [-0.76744186047, 0.25581395349, 0.62790697674, -0.11627906977, 0.25581395349]
