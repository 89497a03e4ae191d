source: Hock and Schittkowski (1981), problem 71
minimize: x1*x4*(x1 + x2 + x3) + x3
subject_to:
  - x1*x2*x3*x4 >= 25
  - x1^2 + x2^2 + x3^2 + x4^2 == 40
lower: 1
upper: 5
start: [1, 5, 5, 1]
solution:
  objective: 17.014017289
  x: [1, 4.7429996373, 3.8211499842, 1.3794082932]
