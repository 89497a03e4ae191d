"""Finds a method's hooks by name, and calls them with a check of what they return."""

from collections.abc import Callable
from typing import Any, Literal

from alm_bench.arrays import Vector
from alm_bench.methods.loop import hook_results
from alm_bench.methods.loop.step import Rho, Step
from alm_bench.methods.loop.subproblem import Terms
from alm_bench.model.solver import Solver

TermName = Literal["penalty", "equality_penalty", "proximal_term"]
"""The hooks that return a term of the subproblem."""
TermFunction = Callable[[Vector, Vector, Rho], Terms]
"""Such a hook with its reply checked. It takes the rows' values, their multipliers and ρ."""

MAY_BE_PARAMETERS = frozenset(
    {
        "first_multipliers",
        "first_penalty",
        "proximal_term",
        "solve_subproblem",
        "after_unbounded",
        "trace_entries",
        "converged",
    }
)
"""A user's class from before these hooks may have a parameter of such a name. The hook then keeps its default."""

_CHECKS: dict[str, Callable[[str, Any, Step], Any]] = {
    "first_multipliers": hook_results.multipliers,
    "first_penalty": hook_results.penalty,
    "inner_tolerance": hook_results.tolerance,
    "after_unbounded": hook_results.retry,
    "trace_entries": hook_results.entries,
    "update_multipliers": hook_results.multipliers,
    "update_penalty": hook_results.penalty,
    "converged": hook_results.truth,
}
"""The check of the reply of each hook that takes a step alone."""


def find(method: Solver, name: str) -> Callable[..., Any]:
    """Return the hook of this name, even if a parameter of the same name hides it."""
    method_class = type(method)
    if name in method_class.model_fields:
        function = getattr(method_class, name)
        return function.__get__(method)  # binds it to the method
    return getattr(method, name)


def full_name(method: Solver, name: str) -> str:
    """Return the name by which a message calls a hook, such as Mine.penalty."""
    return f"{type(method).__name__}.{name}"


def call(method: Solver, name: str, step: Step) -> Any:
    """Call a hook that takes a step alone, and return its checked reply."""
    reply = find(method, name)(step)
    check = _CHECKS[name]
    return check(full_name(method, name), reply, step)


def term_function(method: Solver, name: TermName) -> TermFunction:
    """Return a function that calls the hook of a term, and checks its reply."""
    hook = find(method, name)
    hook_name = full_name(method, name)

    def checked_hook(values: Vector, multipliers: Vector, rho: Rho) -> Terms:
        reply = hook(values, multipliers, rho)
        return hook_results.terms(hook_name, reply, values.size)

    return checked_hook
