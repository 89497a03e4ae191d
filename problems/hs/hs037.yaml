source: Hock and Schittkowski (1981), problem 37
minimize: -x1*x2*x3
subject_to:
  - 0 <= x1 + 2*x2 + 2*x3 <= 72
lower: 0
upper: 42
start: [10, 10, 10]
solution:
  objective: -3456
  x: [24, 12, 12]
