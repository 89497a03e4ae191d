"""Adapters to other people's solvers."""
