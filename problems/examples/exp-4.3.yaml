source: Echebest, Sánchez and Schuverdt (2016), example 4.3
note: The start is stationary and no minimum. There is a local minimum at (1, 4), with f = -5.
minimize: -x1 - x2
subject_to:
  - x1*x2 <= 4
lower: 0
upper: [6, 4]
start: [2, 2]
solution:
  objective: -6.6666666667
  x: [6, 0.66666666667]
  multipliers: [0.16666666667]
