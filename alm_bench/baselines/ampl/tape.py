"""A CasADi graph in the operators of the .nl format."""

import heapq
import math
from collections import defaultdict
from typing import Any, NamedTuple

import casadi

from alm_bench.baselines.ampl import opcodes as op


class NotWritable(Exception):
    """The problem cannot be stated in an .nl file."""


class Node(NamedTuple):
    """An operator with the indices of its operands on the tape, or else a number or a variable."""

    code: int
    operands: tuple[int, ...] = ()
    value: Any = None
    """A number's value, or a variable's index."""


class Split(NamedTuple):
    """A function as constant + Σ linear[j]·xⱼ + Σ weight·node, the last over the pairs in `nonlinear`."""

    constant: float
    linear: dict[int, float]
    nonlinear: list[tuple[float, int]]


class Tape:
    """The nodes of a CasADi function that has one dense result. Each node stands after its operands."""

    def __init__(self, function: Any) -> None:
        self.nodes: list[Node] = []
        self.outputs = [0] * function.nnz_out(0)
        """The node of each entry of the result."""
        self._is_affine: list[bool] = []
        self._uses: list[int] = []
        """For each node, how often it is an operand or an output."""
        self._conditions: dict[int, int] = {}
        """The format keeps truth apart from numbers. For each node that is 1 or 0, the condition that says which."""
        self._read(function)

    def add(self, code: int, *operands: int, value: Any = None) -> int:
        """Append a node, and return its index."""
        node = Node(code, operands, value)
        terms = self._terms(node)
        if terms:
            self._is_affine.append(all(self._is_affine[term] for _, term in terms))
        else:
            self._is_affine.append(code in (op.NUMBER, op.VARIABLE))

        self.nodes.append(node)
        self._uses.append(0)
        for operand in operands:
            self._uses[operand] += 1
        return len(self.nodes) - 1

    def number(self, value: float) -> int:
        """Append a number, and return its index."""
        return self.add(op.NUMBER, value=value)

    def is_sum(self, index: int) -> bool:
        """Return whether a node is a weighted sum of others."""
        return bool(self._terms(self.nodes[index]))

    def split(self, root: int) -> Split:
        """Take the sum at the top of a function apart. A nonlinear sum that is used elsewhere too stays whole."""
        constant = 0.0
        linear: dict[int, float] = defaultdict(float)
        nonlinear = []

        # The heap holds minus the indices. So we go from the last node back, and meet each once, with all its weight.
        weights = {root: 1.0}
        waiting = [-root]
        while waiting:
            index = -heapq.heappop(waiting)
            node = self.nodes[index]
            weight = weights[index]
            terms = self._terms(node)
            may_take_apart = self._is_affine[index] or self._uses[index] == 1
            if node.code == op.NUMBER:
                constant += weight * node.value
            elif node.code == op.VARIABLE:
                linear[node.value] += weight
            elif terms and may_take_apart:
                for factor, term in terms:
                    if term not in weights:
                        heapq.heappush(waiting, -term)
                    weights[term] = weights.get(term, 0.0) + weight * factor
            else:
                nonlinear.append((weight, index))

        nonlinear.reverse()
        return Split(constant, linear, nonlinear)

    def _terms(self, node: Node) -> list[tuple[float, int]]:
        """Return the weights and the nodes of which this node is the weighted sum, or none if it is no such sum."""
        if node.code == op.PLUS:
            return [(1.0, operand) for operand in node.operands]
        if node.code == op.NEGATE:
            return [(-1.0, node.operands[0])]
        if node.code == op.TIMES:
            left, right = node.operands
            if self._is_weight(right):
                return [(self.nodes[right].value, left)]
            if self._is_weight(left):
                return [(self.nodes[left].value, right)]
        if node.code == op.DIVIDE:
            numerator, denominator = node.operands
            if self._is_weight(denominator):
                return [(1 / self.nodes[denominator].value, numerator)]
        return []

    def _is_weight(self, index: int) -> bool:
        """Return whether a node is a finite number other than zero."""
        node = self.nodes[index]
        return node.code == op.NUMBER and node.value != 0 and math.isfinite(node.value)

    def _read(self, function: Any) -> None:
        """Append the nodes for CasADi's instructions, each of which reads some registers and writes one."""
        node_in_register: dict[int, int] = {}
        for k in range(function.n_instructions()):
            operation = function.instruction_id(k)
            inputs = function.instruction_input(k)
            if operation == casadi.OP_OUTPUT:
                _, entry = function.instruction_output(k)
                node = node_in_register[inputs[0]]
                self.outputs[entry] = node
                self._uses[node] += 1
                continue

            if operation == casadi.OP_CONST:
                node = self.number(function.instruction_constant(k))
            elif operation == casadi.OP_INPUT:
                _, variable = inputs
                node = self.add(op.VARIABLE, value=variable)
            else:
                operands = [node_in_register.get(register, 0) for register in inputs]
                node = self._translate(operation, operands)
            register = function.instruction_output(k)[0]
            node_in_register[register] = node

    def _translate(self, operation: int, operands: list[int]) -> int:
        """Append the nodes for one of CasADi's operations, and return the index of its result."""
        if operation in op.ARITHMETIC:
            return self.add(op.ARITHMETIC[operation], *operands)
        if operation in op.COMPARISONS:
            return self._indicator(op.COMPARISONS[operation], *operands)
        if operation in op.CONNECTIVES:
            conditions = [self._condition(operand) for operand in operands]
            return self._indicator(op.CONNECTIVES[operation], *conditions)
        return self._compose(operation, operands)

    def _compose(self, operation: int, operands: list[int]) -> int:
        """Build an operation that the format lacks from those that it has, and return the index of its result."""
        add = self.add
        number = self.number
        match operation, operands:
            case casadi.OP_SUB, [a, b]:
                return add(op.PLUS, a, add(op.NEGATE, b))
            case casadi.OP_TWICE, [a]:
                return add(op.TIMES, number(2), a)
            case casadi.OP_SQ, [a]:
                return add(op.POWER, a, number(2))
            case casadi.OP_INV, [a]:
                return add(op.DIVIDE, number(1), a)
            case casadi.OP_LOG1P, [a]:
                return add(op.LOG, add(op.PLUS, a, number(1)))
            case casadi.OP_EXPM1, [a]:
                return add(op.PLUS, add(op.EXP, a), number(-1))
            case casadi.OP_HYPOT, [a, b]:
                a_squared = add(op.POWER, a, number(2))
                b_squared = add(op.POWER, b, number(2))
                return add(op.SQRT, add(op.PLUS, a_squared, b_squared))
            case casadi.OP_IF_ELSE_ZERO, [a, b]:
                return add(op.IF, self._condition(a), b, number(0))
            case casadi.OP_SIGN, [a]:
                is_negative = add(op.LESS, a, number(0))
                return add(op.IF, is_negative, number(-1), self._indicator(op.LESS, number(0), a))
            case casadi.OP_COPYSIGN, [a, b]:
                size = add(op.ABS, a)
                is_negative = add(op.LESS, b, number(0))
                sign = add(op.IF, is_negative, number(-1), number(1))
                return add(op.TIMES, size, sign)
        raise NotWritable(f"the .nl format has no operator for `{_operation_name(operation)}`")

    def _indicator(self, code: int, *operands: int) -> int:
        """Append a condition, and a node that is 1 where it holds and else 0. Return the index of that node."""
        condition = self.add(code, *operands)
        indicator = self.add(op.IF, condition, self.number(1), self.number(0))
        self._conditions[indicator] = condition
        return indicator

    def _condition(self, index: int) -> int:
        """Return the condition that a node is not zero, and append it first if there is none."""
        if index in self._conditions:
            return self._conditions[index]
        return self.add(op.NOT_EQUAL, index, self.number(0))


def _operation_name(operation: int) -> str:
    """Return the name of one of CasADi's operations, such as ``erf``."""
    names = [name for name in dir(casadi) if name.startswith("OP_") and getattr(casadi, name) == operation]
    return names[0].removeprefix("OP_").lower()
