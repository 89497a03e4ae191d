source: Romero, Fernández and Torres (2024), problem 507
tags: [reconstructed]
note: The objective could not be read in the paper, and is inferred from the multiplier that it states.
minimize: x1
subject_to:
  - x1^3 - x1 == 0
start: [-1.5]
solution:
  objective: -1
  x: [-1]
  multipliers: [-0.5]
