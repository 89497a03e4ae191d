source: Hock and Schittkowski (1981), problem 36
minimize: -x1*x2*x3
subject_to:
  - x1 + 2*x2 + 2*x3 <= 72
lower: 0
upper: [20, 11, 42]
start: [10, 10, 10]
solution:
  objective: -3300
  x: [20, 11, 15]
