"""Parses the formulas of problem files, and gives them their values from the variables and the data."""
