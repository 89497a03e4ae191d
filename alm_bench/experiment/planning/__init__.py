"""Turns a config into the list of its runs."""
