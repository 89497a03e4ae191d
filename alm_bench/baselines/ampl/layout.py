"""Arranges a task as an .nl file wants it: what is linear, what comes first, and what is written only once."""

import math
from typing import Any

import casadi
import numpy as np

from alm_bench.arrays import Indices
from alm_bench.baselines.ampl import opcodes as op
from alm_bench.baselines.ampl.tape import NotWritable, Split, Tape
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.model.problem import functions_of
from alm_bench.model.task import Task

# The users of a node or a variable are the functions in whose nonlinear parts it appears. They combine by `|`.
NEITHER = 0
CONSTRAINTS = 1
OBJECTIVE = 2
BOTH = CONSTRAINTS | OBJECTIVE

_ORDER = [BOTH, CONSTRAINTS, OBJECTIVE, NEITHER]
"""The format's order of variables, and of defined variables, by their users."""

_MAX_REPEATED = 8
"""A shared expression of more nodes is written once, as a defined variable."""
_MAX_REPEATED_IN_BRANCHES = 1000
"""The same limit for an expression that stands only in branches. It is high, because solvers evaluate a defined
variable even where its branch is not taken, and there it may be undefined."""
_MAX_DEPTH = 200
"""A deeper expression is cut by a defined variable, because solvers read an expression by recursion."""


class Layout:
    """The parts of a task's functions, and the order of its variables and constraints, in an .nl file.

    As AMPL does, it puts what is nonlinear first, and moves the constant of a linear constraint to its limits. A list
    over the functions has the m constraints in the task's order, and then the objective.
    """

    def __init__(self, task: Task) -> None:
        function = _scalar_graph(task)
        self.pattern = function.jac_sparsity(0, 0).T
        """The sparsity of the gradients, with a column for each function."""
        self.tape = Tape(function)

        splits = [self.tape.split(output) for output in self.tape.outputs]
        self.linear = [split.linear for split in splits]
        """For each function, the coefficients of its linear part, by the task's index of the variable."""
        self.is_nonlinear = np.array([bool(split.nonlinear) for split in splits])
        """For each function, whether it has a nonlinear part."""
        constants = [split.constant for split in splits]
        self.shifts = np.where(self.is_nonlinear, 0.0, constants)[:-1]
        """For each constraint, the constant that is moved to its limits."""
        self.roots = [_add_remainder(self.tape, split, is_objective=i == task.m) for i, split in enumerate(splits)]
        """For each function, the node of what is left without its linear part and its shift."""

        self.node_users = _node_users(self.tape, self.roots)
        self.variable_users = np.zeros(task.n, int)
        for node, users in zip(self.tape.nodes, self.node_users, strict=True):
            if node.code == op.VARIABLE:
                self.variable_users[node.value] |= users

        self.variables: Indices = np.argsort([_ORDER.index(users) for users in self.variable_users], kind="stable")
        """The task's index of each variable of the file."""
        self.positions: list[int] = np.argsort(self.variables).tolist()
        """The file's index of each variable of the task."""
        self.rows: Indices = np.argsort(~self.is_nonlinear[:-1], kind="stable")
        """The task's index of each constraint of the file."""

        to_define = _nodes_to_define(self.tape, self.roots, self.node_users)
        to_define.sort(key=lambda index: _ORDER.index(self.node_users[index]))
        self.defined = {index: task.n + k for k, index in enumerate(to_define)}
        """For each node that is written as a defined variable, its number, which follows those of the variables."""


def _scalar_graph(task: Task) -> Any:
    """Return the CasADi function from x to c and then f, in scalar operations."""
    graph = functions_of(task.problem)
    if not isinstance(graph, GraphFunctions):
        raise NotWritable("an .nl file needs a problem made of expressions, not of Python functions")
    try:
        return casadi.Function("nl", [graph.x], [casadi.vertcat(graph.c, graph.f)]).expand()
    except RuntimeError:
        raise NotWritable("the problem's graph cannot be expanded into scalar operations") from None


def _add_remainder(tape: Tape, split: Split, is_objective: bool) -> int:
    """Append what is left of a function without its linear terms, and return its index.

    A linear constraint also loses its constant.
    """
    terms = []
    for weight, index in split.nonlinear:
        if weight == 1:
            terms.append(index)
        else:
            terms.append(tape.add(op.TIMES, tape.number(weight), index))

    keeps_constant = is_objective or len(terms) > 0
    if keeps_constant and split.constant != 0:
        terms.append(tape.number(split.constant))

    if not terms:
        return tape.number(0)
    if len(terms) == 1:
        return terms[0]
    return tape.add(op.SUM, *terms)


def _node_users(tape: Tape, roots: list[int]) -> list[int]:
    """Return the users of each node. The last of the `roots` is the objective's."""
    users = [NEITHER] * len(tape.nodes)
    for root in roots[:-1]:
        users[root] |= CONSTRAINTS
    users[roots[-1]] |= OBJECTIVE

    for index in reversed(range(len(tape.nodes))):
        for operand in tape.nodes[index].operands:
            users[operand] |= users[index]
    return users


def _size_limits(tape: Tape, roots: list[int], users: list[int]) -> list[float]:
    """Return for each node the most nodes that its expression may have, and still be written in place."""
    uses = [0] * len(tape.nodes)
    is_always_evaluated = [False] * len(tape.nodes)
    for root in roots:
        uses[root] += 1
        is_always_evaluated[root] = True

    for index in reversed(range(len(tape.nodes))):
        if users[index] == NEITHER:
            continue
        node = tape.nodes[index]
        for k, operand in enumerate(node.operands):
            uses[operand] += 1
            is_branch = node.code == op.IF and k > 0
            if is_always_evaluated[index] and not is_branch:
                is_always_evaluated[operand] = True

    limits = [math.inf] * len(tape.nodes)
    for index, count in enumerate(uses):
        if count > 1:
            limits[index] = _MAX_REPEATED if is_always_evaluated[index] else _MAX_REPEATED_IN_BRANCHES
    return limits


def _nodes_to_define(tape: Tape, roots: list[int], users: list[int]) -> list[int]:
    """Return the nodes to write as defined variables, because they are too large to repeat or too deep to read."""
    size_limits = _size_limits(tape, roots, users)
    to_define = []
    sizes: list[int] = []
    depths: list[int] = []
    for index, node in enumerate(tape.nodes):
        size = 1 + sum(sizes[operand] for operand in node.operands)
        continues_sum = node.code == op.PLUS and tape.nodes[node.operands[0]].code == op.PLUS
        if continues_sum:  # the two are written as one sum
            left, right = node.operands
            depth = max(depths[left], depths[right] + 1)
        else:
            depth = max((depths[operand] + 1 for operand in node.operands), default=0)

        can_be_defined = users[index] != NEITHER and node.code not in op.LOGICAL
        is_too_large = size > size_limits[index] or depth > _MAX_DEPTH
        if can_be_defined and is_too_large:
            to_define.append(index)
            size = 1
            depth = 0
        sizes.append(size)
        depths.append(depth)
    return to_define
