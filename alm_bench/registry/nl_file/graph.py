"""Turns the segments of an .nl file into CasADi expressions."""

from functools import cache
from typing import Any, NamedTuple

import casadi
from casadi import SX

from alm_bench.registry.nl_file.operators import OPERATORS
from alm_bench.registry.nl_file.segments import Expression, LinearTerms, Segments


class Graph(NamedTuple):
    """The variables, the objective and the constraints, as SX expressions."""

    x: Any
    f: Any
    c: Any


def build_graph(segments: Segments, objective: int) -> Graph:
    """Build the graph with the objective of this index, counted from 0. If the file has no objective, f is zero."""
    x = SX.sym("x", len(segments.bounds))
    variables = dict(enumerate(casadi.vertsplit(x)))
    constant = cache(SX)

    def build_function(expression: Expression, linear_terms: LinearTerms) -> Any:
        """Return the sum of an expression and of linear terms."""
        # When prefix order is read backwards, an operator finds its operands on the stack, with the first on top.
        stack: list[Any] = []
        for node in reversed(expression):
            if isinstance(node, tuple):
                code, operand_count = node
                operands = stack[-operand_count:]
                operands.reverse()
                del stack[-operand_count:]
                stack.append(OPERATORS[code].apply(*operands))
            elif isinstance(node, int):
                stack.append(variables[node])
            else:
                stack.append(constant(node))
        (total,) = stack

        for i, coefficient in linear_terms:
            if coefficient:
                term = SX.binary(casadi.OP_MUL, constant(coefficient), variables[i])
                total = SX.binary(casadi.OP_ADD, total, term)
        return total

    for i, expression in segments.definitions.items():
        variables[i] = build_function(expression, segments.definition_terms[i])

    f = build_function(segments.objectives.get(objective, [0.0]), segments.objective_terms.get(objective, []))
    rows = []
    for i, expression in sorted(segments.constraints.items()):
        rows.append(build_function(expression, segments.constraint_terms.get(i, [])))
    return Graph(x, f, casadi.vertcat(SX(0, 1), *rows))
