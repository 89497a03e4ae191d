source: SauersML/gam#954 (a stopping test that changes when a constant is added to f); the problem is ours
note: A projection onto a half-plane, whose objective varies only in its tenth digit.
params: {C: 1000}
start: {x: 1e-3, y: 1e-3}
lower: 0
minimize: C + 1e-7*((x - 2)^2 + (y - 1)^2)
subject_to: [x + y <= 2]
solution: {objective: 1000.00000005, x: [1.5, 0.5]}
