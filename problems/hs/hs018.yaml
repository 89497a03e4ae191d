source: Hock and Schittkowski (1981), problem 18
minimize: 0.01*x1^2 + x2^2
subject_to:
  - x1*x2 >= 25
  - x1^2 + x2^2 >= 25
lower: [2, 0]
upper: 50
start: [2, 2]
solution:
  objective: 5
  x: [15.811388301, 1.5811388301]
