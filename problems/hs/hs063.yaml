source: Hock and Schittkowski (1981), problem 63
minimize: 1000 - x1^2 - 2*x2^2 - x3^2 - x1*x2 - x1*x3
subject_to:
  - 8*x1 + 14*x2 + 7*x3 == 56
  - x1^2 + x2^2 + x3^2 == 25
lower: 0
start: [2, 2, 2]
solution:
  objective: 961.71517213
  x: [3.5121213419, 0.21698794152, 3.5521711548]
