source: Hock and Schittkowski (1981), problem 7
minimize: log(1 + x1^2) - x2
subject_to:
  - (1 + x1^2)^2 + x2^2 == 4
start: [2, 2]
solution:
  objective: -1.7320508076
  x: [0, 1.7320508076]
