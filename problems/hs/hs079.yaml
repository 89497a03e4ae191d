source: Hock and Schittkowski (1981), problem 79
minimize: (x1 - 1)^2 + (x1 - x2)^2 + (x2 - x3)^2 + (x3 - x4)^4 + (x4 - x5)^4
subject_to:
  - x1 + x2^2 + x3^3 == 2 + 3*sqrt(2)
  - x2 - x3^2 + x4 == 2*sqrt(2) - 2
  - x1*x5 == 2
start: [2, 2, 2, 2, 2]
solution:
  objective: 0.078776820871
  x: [1.1911274563, 1.362603165, 1.4728179315, 1.6350166192, 1.6790814362]
