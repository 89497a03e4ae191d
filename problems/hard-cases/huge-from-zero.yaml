note: A projection onto a half-plane, in variables near 1e9 that start at zero.
variables: [x, y]
lower: 0
upper: 1e10
minimize: (x/1e9 - 2)^2 + (y/1e9 - 1)^2
subject_to: [x + y <= 2e9]
solution: {objective: 0.5, x: [1.5e9, 0.5e9]}
