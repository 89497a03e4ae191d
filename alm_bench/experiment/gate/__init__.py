"""The regression gate, which compares new runs with a baseline."""
