"""What a problem, a solver and a result are, and the verdict on a point."""
