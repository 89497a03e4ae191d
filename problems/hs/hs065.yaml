source: Hock and Schittkowski (1981), problem 65
minimize: (x1 - x2)^2 + (x1 + x2 - 10)^2/9 + (x3 - 5)^2
subject_to:
  - x1^2 + x2^2 + x3^2 <= 48
lower: [-4.5, -4.5, -5]
upper: [4.5, 4.5, 5]
start: [-5, 5, 0]
solution:
  objective: 0.9535288568
  x: [3.6504617252, 3.6504617252, 4.6204175553]
