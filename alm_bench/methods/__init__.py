"""The augmented Lagrangian methods: the outer loop, and one file per method."""
