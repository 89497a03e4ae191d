source: Hock and Schittkowski (1981), problem 19
minimize: (x1 - 10)^3 + (x2 - 20)^3
subject_to:
  - (x1 - 5)^2 + (x2 - 5)^2 >= 100
  - (x1 - 6)^2 + (x2 - 5)^2 <= 82.81
lower: [13, 0]
upper: 100
start: [20.1, 5.84]
solution:
  objective: -6961.8138756
  x: [14.095, 0.84296078922]
