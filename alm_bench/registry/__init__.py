"""Finds problems by name or path, and reads them."""
