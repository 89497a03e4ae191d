source: Hock and Schittkowski (1981), problem 8
minimize: -1
subject_to:
  - x1^2 + x2^2 == 25
  - x1*x2 == 9
start: [2, 1]
solution:
  objective: -1
  x: [4.6015949177, 1.9558436066]
