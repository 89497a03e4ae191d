"""The functions that `alm_bench` offers to Python programs."""
