source: Echebest, Sánchez and Schuverdt (2016), example 4.2
note: There is a local minimum at (2.7015621, 10.7015621), with f = -98.5968758.
minimize: x1^4 - 14*x1^2 + 24*x1 - x2^2
subject_to:
  - x2 - x1 <= 8
  - x2 - x1^2 - 2*x1 + 2 <= 0
lower: [-8, 0]
upper: [10, 11]
start: [0, 1]
solution:
  objective: -118.70485977
  x: [-3.1735990965, 1.7245330322]
  multipliers: [0, 3.4490660643]
