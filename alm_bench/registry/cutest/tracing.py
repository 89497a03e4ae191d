"""Turns the groups and elements of an S2MPJ problem into a `Traced` problem, and checks the result.

The objective is a sum of groups, and each constraint is one. A group is g(aᵀx − b + Σ weight·element) / scale,
where an element is a function of a few variables. Each type of element and of group is traced once.
"""

import contextlib
import copy
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import casadi
import numpy as np

from alm_bench.arrays import Indices, Vector, clip
from alm_bench.model.problem import Problem
from alm_bench.registry.cutest.s2mpj import Instance
from alm_bench.registry.cutest.symbols import Symbol, for_symbols, trace
from alm_bench.registry.cutest.traced import CONSTRAINTS, INNER, OBJECTIVE, Piece, Traced

_NO_FUNCTION = "TRIVIAL"
"""SIF's type for a group whose function g is the identity."""
_NO_SCALE = 1e-15
"""As in S2MPJ's evaluator, a group whose scale is no larger than this is not scaled."""
_GROUP_PARAMETERS = "grpar"
"""The name of S2MPJ's table of each group's parameters."""
_ELEMENT_PARAMETERS = "elpar"
"""The name of S2MPJ's table of each element's parameters."""
_CHECK_RADIUS = 0.1
"""A trace is also checked at a random point, which lies within this share of each variable's size from the start."""
_CHECK_TOLERANCE = 1e-8
"""The relative and the absolute difference that the check allows between a trace and S2MPJ's evaluator."""


def trace_problem(instance: Instance) -> Traced:
    """Trace a problem, and raise an error unless it agrees with S2MPJ's evaluator at the start and near it."""
    tracer = _Tracer(instance)
    vectors = {"x0": instance.x0} | instance.limits
    facts = {name: vector.tolist() for name, vector in vectors.items()}
    traced = Traced(list(tracer.pieces()), tracer.inner_size, facts | instance.names)
    _check(traced.problem(), instance)
    return traced


def _check(problem: Problem, instance: Instance) -> None:
    """Compare f and c of a traced problem with S2MPJ's."""
    sizes = np.maximum(1.0, np.abs(instance.x0))
    offset = np.random.default_rng(0).uniform(-_CHECK_RADIUS, _CHECK_RADIUS, instance.n) * sizes
    nearby = clip(instance.x0 + offset, problem.xl, problem.xu)
    for x in (instance.x0, nearby):
        values = np.concatenate([[problem.objective(x)], problem.constraints(x)])
        expected = np.concatenate([[instance.objective(x)], instance.constraints(x)])
        if not np.allclose(values, expected, rtol=_CHECK_TOLERANCE, atol=_CHECK_TOLERANCE, equal_nan=True):
            raise ArithmeticError("the traced graph disagrees with S2MPJ's evaluator")


class _TracedFunction(NamedTuple):
    """A function that serves some of the elements or groups of one type."""

    function: Any
    """It maps (inputs, [weight, parameters]) to the weighted value."""
    members: Indices
    """The positions of those that it serves, among all of the type."""
    parameters: Vector
    """A column of parameters for each member. There are no rows if they are built into the function."""


class _Tracer:
    """Breaks a problem into pieces.

    Its arrays have an entry for each group that counts: those of the objective, and then the constraints. A group's
    position is its index in these arrays, and its number is its index in S2MPJ's tables.
    """

    def __init__(self, instance: Instance) -> None:
        self._n = instance.n
        self._raw = instance.raw
        self._raw.getglobs()  # sets the global parameters that the functions of elements and groups read

        of_objective = np.array(getattr(self._raw, "objgrps", ()), np.intp)
        of_constraints = np.array(getattr(self._raw, "congrps", ()), np.intp)
        self._numbers = np.concatenate([of_objective, of_constraints])
        self._blocks = np.repeat([OBJECTIVE, CONSTRAINTS], [of_objective.size, of_constraints.size])
        self._rows = np.concatenate([np.zeros(of_objective.size, np.intp), np.arange(of_constraints.size)])

        scales = self._value_of_each_group("gscale")
        self._factors = 1 / np.where(np.abs(scales) <= _NO_SCALE, 1.0, scales)

        self._types = np.array([self._entry("grftype", number, _NO_FUNCTION) for number in self._numbers], object)
        self._has_function = self._types != _NO_FUNCTION
        self._inner_rows = np.cumsum(self._has_function) - 1
        """For a group with a function, the row of its argument in the block `INNER`."""
        self.inner_size = int(self._has_function.sum())

    def pieces(self) -> Iterator[Piece]:
        """Yield all the pieces of the problem."""
        yield from self._linear_pieces()
        yield from self._constant_pieces()
        yield from self._element_pieces()
        yield from self._group_function_pieces()
        yield from self._quadratic_pieces()

    def _linear_pieces(self) -> Iterator[Piece]:
        """Yield the terms of aᵀx in each group."""
        if not hasattr(self._raw, "A"):
            return
        matrix = self._raw.A
        positions = np.flatnonzero(self._numbers < matrix.shape[0])  # the matrix may lack its last, empty, rows
        entries = matrix.tocsr()[self._numbers[positions]].tocoo()
        yield from self._inside_groups(
            positions[entries.row], _monomial(1), inputs=entries.col[None], data=entries.data[None]
        )

    def _constant_pieces(self) -> Iterator[Piece]:
        """Yield the term −b of each group."""
        count = self._numbers.size
        constants = -self._value_of_each_group("gconst")
        no_inputs = np.zeros((0, count), np.intp)
        yield from self._inside_groups(np.arange(count), _monomial(0), inputs=no_inputs, data=constants[None])

    def _element_pieces(self) -> Iterator[Piece]:
        """Yield the terms weight·element of each group."""
        for (element_type, width), uses in self._uses_of_elements().items():
            positions = np.array([position for position, _, _ in uses])
            elements = np.array([element for _, element, _ in uses])
            weights = np.array([weight for _, _, weight in uses])
            inputs = np.array([list(self._raw.elvar[element]) for element in elements], np.intp).T

            for function, members, parameters in self._trace_type(element_type, _ELEMENT_PARAMETERS, elements, width):
                data = np.vstack([weights[members], parameters])
                yield from self._inside_groups(positions[members], function, inputs=inputs[:, members], data=data)

    def _uses_of_elements(self) -> dict[tuple[str, int], list[tuple[int, int, float]]]:
        """List each use of an element as its group's position, the element's number and its weight.

        The keys are the element's type and its number of variables.
        """
        uses = defaultdict(list)
        for position, number in enumerate(self._numbers):
            elements = self._entry("grelt", number, ())
            weights = self._entry("grelw", number)
            for k, element in enumerate(map(int, elements)):
                weight = 1.0 if weights is None else float(weights[k])
                element_type = self._raw.elftype[element]
                width = len(self._raw.elvar[element])
                uses[element_type, width].append((position, element, weight))
        return uses

    def _group_function_pieces(self) -> Iterator[Piece]:
        """Yield g(argument) / scale for each group that has a function."""
        for group_type in dict.fromkeys(self._types[self._has_function]):
            of_type = np.flatnonzero(self._types == group_type)
            functions = self._trace_type(group_type, _GROUP_PARAMETERS, self._numbers[of_type], width=1)
            for function, members, parameters in functions:
                positions = of_type[members]
                places_of_arguments = self._n + self._inner_rows[positions]
                yield from _split_by_block(
                    function,
                    blocks=self._blocks[positions],
                    rows=self._rows[positions],
                    inputs=places_of_arguments[None],
                    data=np.vstack([self._factors[positions], parameters]),
                )

    def _quadratic_pieces(self) -> Iterator[Piece]:
        """Yield the terms of xᵀHx / 2, which the objective may have besides its groups."""
        if not hasattr(self._raw, "H"):
            return
        entries = self._raw.H.tocoo()
        yield from _split_by_block(
            _monomial(2),
            blocks=np.full(entries.nnz, OBJECTIVE),
            rows=np.zeros(entries.nnz, np.intp),
            inputs=np.array([entries.row, entries.col]),
            data=entries.data[None] / 2,
        )

    def _inside_groups(self, positions: Indices, function: Any, inputs: Indices, data: Vector) -> Iterator[Piece]:
        """Return the pieces for terms that lie inside the groups at `positions`. The first row of `data` has weights.

        The terms of a group with a function go to its row of the block `INNER`. Those of a group without one are
        scaled at once, and go straight to its row of f or c.
        """
        has_function = self._has_function[positions]
        weights = data[0] * np.where(has_function, 1.0, self._factors[positions])
        return _split_by_block(
            function,
            blocks=np.where(has_function, INNER, self._blocks[positions]),
            rows=np.where(has_function, self._inner_rows[positions], self._rows[positions]),
            inputs=inputs,
            data=np.vstack([weights, data[1:]]),
        )

    def _trace_type(self, type_name: str, table: str, numbers: Indices, width: int) -> list[_TracedFunction]:
        """Trace the function of `width` inputs that the elements or groups with these numbers share.

        Their parameters are in S2MPJ's `table`. If these differ, one function takes them as data where that can be
        traced. Otherwise there is one function for each set of parameters, with those built in.
        """
        parameter_lists = [list(self._entry(table, number, ())) for number in numbers]
        parameters = _as_columns(parameter_lists)
        distinct, set_of_member = np.unique(parameters, axis=1, return_inverse=True)
        set_count = distinct.shape[1]
        inputs = casadi.SX.sym("input", width)

        if set_count > 1:
            symbols = casadi.SX.sym("parameter", len(parameters))
            with contextlib.suppress(TypeError, IndexError, RuntimeError):  # a parameter may be a count or an index
                symbolic = [Symbol(symbols[k]) for k in range(len(parameters))]
                formula = self._formula(type_name, table, inputs, symbolic)
                return [_TracedFunction(_weighted(formula, inputs, symbols), np.arange(len(numbers)), parameters)]

        functions = []
        for k in range(set_count):
            members = np.flatnonzero(set_of_member.ravel() == k)
            formula = self._formula(type_name, table, inputs, parameter_lists[members[0]])
            function = _weighted(formula, inputs, casadi.SX(0, 1))
            functions.append(_TracedFunction(function, members, np.zeros((0, members.size))))
        return functions

    def _formula(self, type_name: str, table: str, inputs: Any, parameters: list[Any]) -> Any:
        """Run S2MPJ's function of a type on symbols, and return its value as an SX expression."""
        # The function looks its parameters up by number, so it gets a problem in which these have the number 0.
        problem = copy.copy(self._raw)
        setattr(problem, table, [np.array(parameters, object)])
        number = 0

        column = np.array([[Symbol(inputs[k])] for k in range(inputs.numel())], object)
        argument = column if table == _ELEMENT_PARAMETERS else column[0, 0]
        output_count = 1  # the value, without derivatives
        function = for_symbols(getattr(self._raw, type_name))
        return trace(function, problem, output_count, argument, number)

    def _entry(self, table: str, number: int, default: Any = None) -> Any:
        """Return an entry of one of S2MPJ's tables.

        S2MPJ leaves out a table, or its tail, where every entry would be the default.
        """
        entries = getattr(self._raw, table, ())
        if number >= len(entries) or entries[number] is None:
            return default
        return entries[number]

    def _value_of_each_group(self, table: str) -> Vector:
        """Return each group's entry in a table of floats, in which the default is 0."""
        values = [np.ravel(self._entry(table, number, 0.0))[0] for number in self._numbers]
        return np.array(values, dtype=float)


def _as_columns(lists: list[list[Any]]) -> Vector:
    """Return a matrix with each list as a column, and with 0 wherever a list has None or has ended."""
    height = max(len(values) for values in lists)
    matrix = np.zeros((height, len(lists)))
    for k, values in enumerate(lists):
        matrix[: len(values), k] = [value or 0.0 for value in values]
    return matrix


def _weighted(formula: Any, inputs: Any, parameters: Any) -> Any:
    """Return the function (inputs, [weight, parameters]) → weight·formula."""
    weight = casadi.SX.sym("weight")
    data = casadi.vertcat(weight, parameters)
    return casadi.Function("piece", [inputs, data], [casadi.densify(weight * formula)])


def _monomial(degree: int) -> Any:
    """Return the function that multiplies a weight by `degree` inputs."""
    inputs = casadi.SX.sym("input", degree)
    product = casadi.SX(1)
    for k in range(degree):
        product *= inputs[k]
    return _weighted(product, inputs, casadi.SX(0, 1))


def _split_by_block(function: Any, *, blocks: Indices, rows: Indices, inputs: Indices, data: Vector) -> Iterator[Piece]:
    """Yield a piece for each block that some of these terms go to. Terms whose weight is zero are left out."""
    weights = data[0]
    for block in (INNER, OBJECTIVE, CONSTRAINTS):
        kept = (blocks == block) & (weights != 0)
        if kept.any():
            yield Piece(block=block, function=function, rows=rows[kept], inputs=inputs[:, kept], data=data[:, kept])
