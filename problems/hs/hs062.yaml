source: Hock and Schittkowski (1981), problem 62
minimize: -32.174*(255*log((x1 + x2 + x3 + 0.03)/(0.09*x1 + x2 + x3 + 0.03))
  + 280*log((x2 + x3 + 0.03)/(0.07*x2 + x3 + 0.03)) + 290*log((x3 + 0.03)/(0.13*x3 + 0.03)))
subject_to:
  - x1 + x2 + x3 == 1
lower: 0
upper: 1
start: [0.7, 0.2, 0.1]
solution:
  objective: -26272.514487
  x: [0.61781269081, 0.32820222312, 0.053985086068]
