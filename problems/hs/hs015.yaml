source: Hock and Schittkowski (1981), problem 15
minimize: 100*(x2 - x1^2)^2 + (1 - x1)^2
subject_to:
  - x1*x2 >= 1
  - x1 + x2^2 >= 0
upper: [0.5, inf]
start: [-2, 1]
solution:
  objective: 306.5
  x: [0.5, 2]
