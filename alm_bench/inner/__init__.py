"""Bound-constrained minimisers. They know nothing about multipliers.

Each solver is a function that takes a `Request` and returns an `Outcome`. It lies in the module of the same name:
`newton`, `gencan`, `bfgs` and `lbfgsb`.
"""
