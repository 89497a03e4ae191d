"""The little of MATLAB's arithmetic with which case files convert their units. Every value is a matrix."""

import re
from collections.abc import Callable

import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.errors import InputError, shorten

_NUMBER = r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
"""A number. In `2.*x` the point belongs to the operator."""
_TOKEN = re.compile(rf"{_NUMBER}|\w+(?:\.\w+)*|\.[*/^]|\[[^][;\n]*\]|\S")
"""A number, a name with its fields, an operator with a point, a row in brackets, or any other sign."""
_END_OF_TEXT = ""
"""The token that follows the last one."""

_FUNCTIONS = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_CONSTANTS = {"pi": np.pi, "inf": np.inf, "nan": np.nan, "true": 1.0, "false": 0.0}

Lookup = Callable[[str], Vector | None]
"""A function that returns the value of a variable or field, or None if there is none of that name."""


def evaluate(text: str, lookup: Lookup) -> Vector:
    """Return the value of a formula."""
    parser = _Parser(text, lookup)
    with np.errstate(all="ignore"):
        value = parser.read_sum()
    parser.expect(_END_OF_TEXT)
    return value


def number(text: str, lookup: Lookup) -> float:
    """Return the value of a table's cell, which may be a formula without spaces, such as 12/sqrt(3)."""
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return float(evaluate(text, lookup).item())
    except ValueError:
        raise InputError(f"{shorten(text)} is not a number") from None


def assigned(matrix: Vector, subscripts: str, value: Vector, lookup: Lookup) -> Vector:
    """Return a copy of the matrix that has the value at subscripts such as `(:, [3 4])`."""
    parser = _Parser(subscripts, lookup)
    places = parser.read_subscripts(matrix)
    parser.expect(_END_OF_TEXT)

    if value.size != 1:
        target = matrix[places]
        if value.squeeze().shape != target.squeeze().shape:
            raise InputError("the two sides differ in size")
        value = value.reshape(target.shape)
    changed = matrix.copy()
    changed[places] = value
    return changed


def scalar(value: float) -> Vector:
    """Return a number as a matrix of one entry."""
    return np.array([[float(value)]])


class _Parser:
    """Works out a formula as it reads it, by recursive descent with MATLAB's precedence."""

    def __init__(self, text: str, lookup: Lookup) -> None:
        self._tokens = [_END_OF_TEXT, *reversed(_TOKEN.findall(text))]
        """The tokens that are left, in reverse."""
        self._lookup = lookup
        self._end: int | None = None
        """What `end` stands for within a subscript."""

    @property
    def _next_token(self) -> str:
        return self._tokens[-1]

    def _take(self, token: str) -> bool:
        """Move past the next token if it is this one, and return whether it was."""
        if self._next_token != token:
            return False
        self._tokens.pop()
        return True

    def expect(self, token: str) -> None:
        """Move past the next token, which must be this one."""
        if not self._take(token):
            raise self._unexpected()

    def _unexpected(self) -> InputError:
        if self._next_token == _END_OF_TEXT:
            return InputError("it ends too soon")
        return InputError(f"{shorten(self._next_token)} is not understood")

    def read_sum(self) -> Vector:
        return self._read_chain(self._read_product, ("+", "-"))

    def _read_product(self) -> Vector:
        return self._read_chain(lambda: self._read_signed(self._read_power), ("*", "/", ".*", "./"))

    def _read_power(self) -> Vector:
        return self._read_chain(lambda: self._read_signed(self._read_operand), ("^", ".^"))

    def _read_signed(self, read_operand: Callable[[], Vector]) -> Vector:
        """Read an operand with any signs before it."""
        if self._take("-"):
            return -1 * self._read_signed(read_operand)
        if self._take("+"):
            return self._read_signed(read_operand)
        return read_operand()

    def _read_chain(self, read_operand: Callable[[], Vector], operators: tuple[str, ...]) -> Vector:
        """Read operands with these operators between them, and apply the operators from left to right."""
        left = read_operand()
        while self._next_token in operators:
            operator = self._tokens.pop()
            right = read_operand()
            if not _works_by_entries(operator, left, right):
                raise InputError(f"`{operator}` is read only where it works entry by entry")
            left = _OPERATIONS[operator.removeprefix(".")](left, right)
        return left

    def _read_operand(self) -> Vector:
        """Read a formula in parentheses, a number, a row in brackets, or what begins with a name."""
        token = self._next_token
        if token == "(":
            return self._read_parentheses()
        is_number_name_or_row = re.match(r"\.?\w|\[.", token) is not None
        if not is_number_name_or_row:
            raise self._unexpected()
        self._tokens.pop()

        if re.fullmatch(_NUMBER, token):
            return scalar(float(token.lower().replace("d", "e")))
        if token.startswith("["):
            cells = token[1:-1].replace(",", " ").split()
            return np.array([[number(cell, self._lookup) for cell in cells]])

        value = self._lookup(token)
        if value is not None:
            has_subscripts = self._next_token == "("
            return value[self.read_subscripts(value)] if has_subscripts else value
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self._read_parentheses())

        constant = self._end if token == "end" else _CONSTANTS.get(token.lower())
        if constant is None:
            raise InputError(f"{shorten(token)} is not known")
        return scalar(constant)

    def _read_parentheses(self) -> Vector:
        """Read a formula in parentheses."""
        self.expect("(")
        value = self.read_sum()
        self.expect(")")
        return value

    def read_subscripts(self, matrix: Vector) -> tuple[Indices, ...]:
        """Read `(rows, columns)`, and return the index with which NumPy takes them from the matrix."""
        self.expect("(")
        rows = self._read_subscript(matrix.shape[0])
        self.expect(",")
        columns = self._read_subscript(matrix.shape[1])
        self.expect(")")
        return np.ix_(rows, columns)

    def _read_subscript(self, size: int) -> Indices:
        """Read `:`, `first:last` or a formula, and return the places that it names, counted from 0."""
        if self._take(":"):
            return np.arange(size)

        outer_end = self._end
        self._end = size
        first = self.read_sum().ravel()
        places = first
        is_range = self._take(":")
        if is_range:
            last = self.read_sum().ravel()
            places = np.concatenate([first, last])
        self._end = outer_end

        are_within = np.isin(places, np.arange(1, size + 1)).all()
        if not are_within or first.size > size:
            raise InputError(f"a subscript is not a whole number from 1 to {size}")
        if is_range and places.size:
            places = np.arange(places[0], places[-1] + 1)
        return places.astype(int) - 1


def _works_by_entries(operator: str, left: Vector, right: Vector) -> bool:
    """Return whether MATLAB applies an operator to these operands entry by entry, and not as to matrices."""
    left_is_scalar = left.size == 1
    right_is_scalar = right.size == 1
    if operator == "*":
        return left_is_scalar or right_is_scalar
    if operator == "/":
        return right_is_scalar
    if operator == "^":
        return left_is_scalar and right_is_scalar
    return left_is_scalar or right_is_scalar or left.shape == right.shape
