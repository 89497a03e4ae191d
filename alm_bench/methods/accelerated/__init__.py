"""`accelerated`: primal-dual Newton steps on a smoothed sharp augmented Lagrangian with a barrier."""
