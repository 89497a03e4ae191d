"""The outer loop and its parts, which the published methods and the users' own share.

Read `outer` first: it has the loop. `method_of_multipliers` makes one iteration of that loop from the public hooks, and
`augmented_lagrangian` lets one of the `rules` supply their defaults.
"""
