"""SciPy's L-BFGS-B as an inner solver."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from alm_bench.arrays import Vector, clip
from alm_bench.inner.interface import Ending, Outcome, Request

_MAX_TRIALS = 50
"""The number of step lengths after which its line search fails."""


def lbfgsb(request: Request) -> Outcome:
    """Minimise with values and gradients alone, in memory that is linear in n."""
    callbacks = _Callbacks(request)
    if math.isfinite(callbacks.best_value) and (request.lower < request.upper).any():
        minimize(
            callbacks.evaluate,
            request.start,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(request.lower, request.upper),
            callback=callbacks.after_iteration,
            options={"gtol": request.tolerance, "ftol": 0.0, "maxiter": request.iterations, "maxls": _MAX_TRIALS},
        )

    x = callbacks.best_x
    iterations = callbacks.iterations
    if callbacks.ending:
        return Outcome(x, callbacks.ending, iterations)
    if request.stationarity(x, request.objective.gradient(x)) <= request.tolerance:
        return Outcome(x, "converged", iterations)
    if iterations >= request.iterations:
        return Outcome(x, "limit", iterations)
    return Outcome(x, "stalled", iterations)


class _Callbacks:
    """The two functions that SciPy calls, and the best iterate that they have seen."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.best_x = request.start
        self.best_value = request.objective.value(request.start)
        self.iterations = 0
        self.ending: Ending | None = None
        """The reason why `after_iteration` stopped the solver, if it did."""

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """Return the value and the gradient, or finite substitutes outside the objective's domain."""
        request = self._request
        x = clip(x, request.lower, request.upper)
        value = request.objective.value(x)
        if math.isfinite(value):
            gradient = request.objective.gradient(x)
            if np.isfinite(gradient).all():
                return value, gradient

        # The line search cannot take NaN. A higher finite value makes it shorten the step.
        higher_value = self.best_value + max(1.0, abs(self.best_value))
        return higher_value, np.zeros(x.size)

    def after_iteration(self, intermediate_result: Any) -> None:
        """Keep the new iterate unless it is worse, and stop the solver if it diverges or is interrupted.

        SciPy passes the value with the iterate only if the argument has this name.
        """
        request = self._request
        self.iterations += 1
        if intermediate_result.fun <= self.best_value:
            self.best_x = clip(intermediate_result.x, request.lower, request.upper)
            self.best_value = intermediate_result.fun

        if request.diverged(self.best_x, self.best_value):
            self.ending = "diverged"
        elif request.interrupt(self.best_x, request.objective.gradient(self.best_x)):
            self.ending = "interrupted"
        if self.ending:
            raise StopIteration
