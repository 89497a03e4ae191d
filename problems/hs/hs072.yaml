source: Hock and Schittkowski (1981), problem 72
minimize: 1 + x1 + x2 + x3 + x4
subject_to:
  - 4/x1 + 2.25/x2 + 1/x3 + 0.25/x4 <= 0.0401
  - 0.16/x1 + 0.36/x2 + 0.64/x3 + 0.64/x4 <= 0.010085
lower: 0.001
upper: [4e5, 3e5, 2e5, 1e5]
start: [1, 1, 1, 1]
solution:
  objective: 727.67935779
  x: [193.40742727, 179.54707603, 185.01806336, 168.70679113]
