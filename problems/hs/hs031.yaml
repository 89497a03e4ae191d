source: Hock and Schittkowski (1981), problem 31
minimize: 9*x1^2 + x2^2 + 9*x3^2
subject_to:
  - x1*x2 >= 1
lower: [-10, 1, -10]
upper: [10, 10, 1]
start: [1, 1, 1]
solution:
  objective: 6
  x: [0.57735026919, 1.7320508076, 0]
