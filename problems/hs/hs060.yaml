source: Hock and Schittkowski (1981), problem 60
minimize: (x1 - 1)^2 + (x1 - x2)^2 + (x2 - x3)^4
subject_to:
  - x1*(1 + x2^2) + x3^4 == 4 + 3*sqrt(2)
lower: -10
upper: 10
start: [2, 2, 2]
solution:
  objective: 0.032568200255
  x: [1.1048590197, 1.1966741823, 1.5352622603]
