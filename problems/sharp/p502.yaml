source: Romero, Fernández and Torres (2024), problem 502
tags: [reconstructed]
note: A stand-in, the paper's Example 3.1. The copy of the paper that was consulted lacks this problem.
minimize: x1^2/2
subject_to:
  - x1 == 0
start: [10]
solution:
  objective: 0
  x: [0]
  multipliers: [0]
