"""Bound-constrained minimisers and their linear algebra. They know nothing about multipliers."""
