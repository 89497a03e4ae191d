source: Romero, Fernández and Torres (2024), problem 504
tags: [reconstructed]
note: A stand-in. The copy of the paper that was consulted lacks this problem. x = -1 is a solution too.
minimize: (x1^2 - 1)^2
subject_to:
  - (x1^2 - 1)*(x1^2 - 4) == 0
start: [10]
solution:
  objective: 0
  x: [1]
  multipliers: [0]
