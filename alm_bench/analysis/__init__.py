"""What one problem and its runs tell a modeller: active constraints, shadow prices, and why there is no solution."""
