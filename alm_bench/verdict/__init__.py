"""The independent judgement of a point. It begins in `judge`, and solvers use it through `measures`."""
