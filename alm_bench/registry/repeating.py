"""Two ways to run a small SX function many times within an MX graph.

Both return one column: the first entry of the function's output at every time, then its second entry, and so on.
"""

from typing import Any

import casadi
import numpy as np

from alm_bench.arrays import Vector


def constant(numbers: Vector) -> Any:
    """Return the numbers as a CasADi column, or as one number if they are all equal."""
    if (numbers == numbers[0]).all():
        return casadi.DM(numbers[0])
    return casadi.DM(np.asarray(numbers, dtype=float))


def written_out(function: Any, data: list[Any], arguments: list[Any], count: int) -> Any:
    """Call an SX function `count` times in one SX graph, with the numbers of its first argument folded in.

    `data` has a `constant` for each entry of the first argument. `arguments` has an MX column for each later
    argument, which holds its entries at the first time, then those at the second, and so on.
    """
    data_columns = [casadi.DM.ones(count) * column for column in data]
    numbers = casadi.horzcat(casadi.DM(count, 0), *data_columns).T
    symbols = [casadi.SX.sym("given", argument.numel() // count, count) for argument in arguments]

    calls = []
    for time in range(count):
        symbols_at_time = [matrix[:, time] for matrix in symbols]
        calls.append(function(numbers[:, time], *symbols_at_time).T)

    inputs = [casadi.vec(matrix) for matrix in symbols]
    all_calls = casadi.Function("terms", inputs, [casadi.vec(casadi.vertcat(*calls))])
    return all_calls(*arguments)


def on_columns(function: Any, arguments: list[list[Any]], count: int) -> Any:
    """Run an SX function of one output with a column of `count` entries in place of each scalar.

    `arguments[i][j]` is the column for entry j of argument i. The function's instructions are carried out one by one.
    """
    work: dict[int, Any] = {}
    results = [None] * function.nnz_out(0)
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        reads = function.instruction_input(k)
        writes = function.instruction_output(k)

        if operation == casadi.OP_INPUT:
            argument, entry = reads
            work[writes[0]] = arguments[argument][entry]
        elif operation == casadi.OP_CONST:
            work[writes[0]] = casadi.DM(function.instruction_constant(k))
        elif operation == casadi.OP_OUTPUT:
            _, entry = writes
            value = work[reads[0]]
            results[entry] = value if value.numel() == count else casadi.repmat(value, count, 1)
        else:
            work[writes[0]] = _apply(operation, [work[place] for place in reads])
    return casadi.MX(casadi.vertcat(*results))


def _apply(operation: int, operands: list[Any]) -> Any:
    """Apply one of CasADi's operations to one or two columns, entry by entry. Numbers alone give numbers."""
    constants = [operand for operand in operands if isinstance(operand, casadi.DM)]
    matrix_type = casadi.DM if len(constants) == len(operands) else casadi.MX
    apply = matrix_type.unary if len(operands) == 1 else matrix_type.binary
    result = apply(operation, *operands)

    has_one_constant_factor = operation == casadi.OP_MUL and len(constants) == 1
    if has_one_constant_factor and _has_zero(constants[0]):
        # A constant zero times anything is zero, as in SX. Else p·x^(p − 1) would be undefined at p = x = 0.
        result = casadi.MX.binary(casadi.OP_IF_ELSE_ZERO, constants[0], result)
    return casadi.densify(result)


def _has_zero(numbers: Any) -> bool:
    return float(casadi.mmin(numbers != 0)) == 0
