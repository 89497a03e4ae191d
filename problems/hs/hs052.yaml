source: Hock and Schittkowski (1981), problem 52
minimize: (4*x1 - x2)^2 + (x2 + x3 - 2)^2 + (x4 - 1)^2 + (x5 - 1)^2
subject_to:
  - x1 + 3*x2 == 0
  - x3 + x4 - 2*x5 == 0
  - x2 - x5 == 0
start: [2, 2, 2, 2, 2]
solution:
  objective: 5.3266475645
  x: [-0.094555873926, 0.031518624642, 0.51575931232, -0.45272206304, 0.031518624642]
