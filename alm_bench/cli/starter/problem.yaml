# Solve this alone with: alm-bench solve problem.yaml
# For indices, sums and data files, see: alm-bench show portfolio
name: can
note: The can of a given volume that needs the least metal.
variables: [r, h]            # without this line the variables are x1, x2, ...
define:
  volume: 330
minimize: 2*pi*r^2 + 2*pi*r*h
subject_to:
  - pi*r^2*h >= volume       # also <=, == and a <= expression <= b
lower: 1                     # bounds on the variables: one number, or a list with null for no bound
upper: [10, 20]
start: [2, 10]
solution:                    # optional: the best known objective; a run that reaches it is `optimal`
  objective: 264.3568
