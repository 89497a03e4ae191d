source: Hock and Schittkowski (1981), problem 24
minimize: ((x1 - 3)^2 - 9)*x2^3/(27*sqrt(3))
subject_to:
  - x1/sqrt(3) - x2 >= 0
  - x1 + sqrt(3)*x2 >= 0
  - x1 + sqrt(3)*x2 <= 6
lower: 0
start: [1, 0.5]
solution:
  objective: -1
  x: [3, 1.7320508076]
