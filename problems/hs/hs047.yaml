source: Hock and Schittkowski (1981), problem 47
note: The book gives f = 0 at (1, 1, 1, 1, 1), which is stationary but no minimum. The solution below is lower.
minimize: (x1 - x2)^2 + (x2 - x3)^3 + (x3 - x4)^4 + (x4 - x5)^4
subject_to:
  - x1 + x2^2 + x3^3 == 3
  - x2 - x3^2 + x4 == 1
  - x1*x5 == 1
start: [2, 1.4142135623730951, -1, 0.5857864376269049, 0.5]
solution:
  objective: -0.026714182694
  x: [0.67700439487, 0.72608947265, 1.2154912142, 1.7513294192, 1.4770952856]
