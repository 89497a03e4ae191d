"""Parses formulas into trees. Nothing in a formula is ever executed.

relation = sum {("<=" | ">=" | "==") sum} loops
loops    = {"for" name "in" sum ".." sum {"if" either}}
either   = both {"or" both}
both     = test {"and" test}
test     = "not" test | "(" either ")" | side ("<" | "<=" | ">" | ">=" | "==" | "!=") side {…}
side     = sum | text in quotes
sum      = product {("+" | "-") product}
product  = signed {("*" | "/") signed}
signed   = {"+" | "-"} atom ["^" signed]
atom     = number | entry | function "(" sum ({"," sum} | loops) ")" | "(" sum ")"
entry    = name ["." name] ["[" sum {"," sum} "]"]
"""

import math
import re
from functools import cached_property, lru_cache

from alm_bench.errors import InputError, shorten, unknown
from alm_bench.model.settings import comma_advice
from alm_bench.registry.formulas.functions import BINARY, FOLDS, FUNCTIONS, TAKE_MORE, UNARY
from alm_bench.registry.formulas.tokens import END, as_typed, is_name, is_number, is_quoted, token_starts, tokenize
from alm_bench.registry.formulas.tree import (
    Comparison,
    Entry,
    Fold,
    Length,
    Logic,
    Loop,
    Node,
    Operation,
    Relation,
    Text,
)
from alm_bench.registry.spreadsheets.cells import plain_signs

MAX_NESTING = 100
"""The deepest that a formula may be nested, which keeps the parser within Python's limit on recursion."""

_CONDITION_LEVELS = 2
"""A nested condition counts as this many levels of nesting."""

_EXCERPT = 25
"""A message quotes this many characters on each side of a fault."""

_LONGEST_NUMBER = 40
"""The start of a number with a comma is looked for within this many characters before the comma."""

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OPERATORS = ("+", "-", "*", "/", "^")
_EXAMPLE_LOOP = "for i in 1..n"


@lru_cache(maxsize=4)  # a file is read once to check it and once to load it
def parse_expression(text: str) -> Node:
    """Parse a formula that has no comparison in it."""
    parser = _Parser(text)
    node = parser.sum()
    parser.expect(END)
    return node


def parse_constraint(text: str) -> Relation:
    """Parse a formula with <=, >= or == between its sides, and perhaps loops after them."""
    parser = _Parser(text)
    sides = [parser.sum()]
    signs = []
    while parser.token in ("<=", ">=", "=="):
        signs.append(parser.advance())
        sides.append(parser.sum())
    loops = parser.loops()
    parser.expect(END)

    if not signs:
        raise InputError(f"the constraint {shorten(text)} needs <=, >= or ==")
    return Relation(tuple(sides), tuple(signs), loops)


def parse_heading(text: str) -> tuple[str, tuple[str, ...]]:
    """Return the name and the indices of a key of `define`, such as d[i, j]."""
    if "[" not in text:
        return text, ()

    node = parse_expression(text)
    is_entry = isinstance(node, Entry) and not node.column
    if not is_entry or not all(isinstance(index, str) for index in node.indices):
        raise InputError(f"write a definition with indices as `name[i, j]: formula`, not {shorten(text)}")
    return node.name, node.indices


def _joined(name: str, conditions: list[Node]) -> Logic:
    """Join the conditions by "and" or "or". Those that are joined by the same word are taken apart."""
    operands: list[Node] = []
    for condition in conditions:
        if isinstance(condition, Logic) and condition.name == name:
            operands += condition.operands
        else:
            operands.append(condition)
    return Logic(name, tuple(operands))


class _Parser:
    """A parser by recursive descent. A method named after a rule of the grammar reads it, and returns its tree."""

    def __init__(self, text: str) -> None:
        self.text = as_typed(text)
        self.tokens = tokenize(self.text)
        self.place = 0
        self.token = self.tokens[0]
        """The token at `place`, which is the next to be read."""
        self.depth = 0

    # Arithmetic

    def sum(self) -> Node:
        """Read terms with + or - between them. A term after - becomes a negation."""
        terms = [self.product()]
        while self.token in ("+", "-"):
            sign = self.advance()
            term = self.product()
            terms.append(term if sign == "+" else Operation("-", (term,)))
        return Operation("+", tuple(terms)) if len(terms) > 1 else terms[0]

    def product(self) -> Node:
        """Read factors with * or / between them."""
        factors = [self.signed()]
        signs = ""
        while self.token in ("*", "/"):
            signs += self.advance()
            factors.append(self.signed())
        return Operation(signs, tuple(factors)) if signs else factors[0]

    def signed(self) -> Node:
        """Read an atom with its signs and its power. -x^2 is -(x^2), and 2^3^2 is 2^(3^2)."""
        self.descend(1)
        is_negative = False
        while self.token in ("+", "-"):
            if self.advance() == "-":
                is_negative = not is_negative

        node = self.atom()
        if self.token == "^":
            self.advance()
            node = Operation("^", (node, self.signed()))
        self.depth -= 1
        return Operation("-", (node,)) if is_negative else node

    def atom(self) -> Node:
        """Read a name, an entry, a call, a number, or a sum in parentheses."""
        if is_name(self.token):
            name = self.advance()
            if self.token == "(":
                return self.call(name)
            if self.token in (".", "["):
                return self.entry(name)
            return name

        if is_number(self.token):
            number = float(self.token.lower().replace("d", "e"))
            if math.isinf(number):
                raise self.error("a number is too large")
            self.advance()
            return number

        if self.token == "(":
            self.advance()
            node = self.sum()
            self.expect(")")
            return node

        raise self.error("the formula ends too soon" if self.token == END else f"unexpected {self.token!r}")

    def entry(self, name: str) -> Entry:
        """Read the column and the indices that follow a name. Q[i][j] is the same as Q[i, j]."""
        column = None
        if self.token == ".":
            self.advance()
            if not is_name(self.token):
                raise self.error("the name of a column must follow '.'")
            column = self.advance()

        indices = []
        while self.token == "[":
            self.advance()
            indices.append(self.sum())
            while self.token == ",":
                self.advance()
                indices.append(self.sum())
            self.expect("]")
        return Entry(name, column, tuple(indices))

    # Calls

    def call(self, written_name: str) -> Node:
        """Read the parentheses that follow the name of a function."""
        name = written_name.casefold()
        if name not in FUNCTIONS:
            hint = "; an index goes in [ ]" if len(name) == 1 else ""
            raise InputError(unknown("function", written_name, sorted(FUNCTIONS)) + hint)

        self.advance()
        first = self.sum()
        loops = self.loops() if name in FOLDS else ()
        if loops:
            self.expect(")")
            return Fold(name, first, loops)

        if name in BINARY:
            return self.finish_binary_call(name, first)
        if name in UNARY or name == "len":
            return self.finish_unary_call(name, first)

        ends_the_argument = self.token in (",", ")") and not self.is_at_decimal_comma()
        if not ends_the_argument:
            raise self.error_for_token(expected=")")
        raise self.error(f"{name} runs over a range, as in {name}(x[i] {_EXAMPLE_LOOP})")

    def finish_unary_call(self, name: str, argument: Node) -> Node:
        """Read the end of a call that takes one argument."""
        if self.token == "," and not self.is_at_decimal_comma():
            raise self.error(f"{name} takes one argument")
        if name == "len" and not isinstance(argument, str | Entry):
            raise self.error("len takes the name of a variable or of data")
        self.expect(")")

        if name != "len":
            return Operation(name, (argument,))
        return Length(argument if isinstance(argument, Entry) else Entry(argument, None, ()))

    def finish_binary_call(self, name: str, first: Node) -> Operation:
        """Read the further arguments of a call that takes two or more. max(1,5) is clear, but max(x, 1,5) is not."""
        arguments = [first]
        has_comma_between_digits = False
        while self.token == ",":
            if self.is_at_decimal_comma():
                has_comma_between_digits = True
            if has_comma_between_digits and len(arguments) > 1:
                raise self.error("a decimal comma, or one that groups thousands; or else put a space between arguments")
            self.advance()
            arguments.append(self.sum())
        self.expect(")")

        if name in TAKE_MORE and len(arguments) < 2:
            raise self.error(f"{name} takes two arguments or more")
        if name not in TAKE_MORE and len(arguments) != 2:
            raise self.error(f"{name} takes two arguments")
        return Operation(name, tuple(arguments))

    # Loops and conditions

    def loops(self) -> tuple[Loop, ...]:
        """Read any number of loops. After the first, a comma may stand for the word `for`."""
        loops: list[Loop] = []
        while self.token.casefold() == "for" or (loops and self.token == ","):
            self.advance()
            name = self.index_name()
            first = self.sum()
            self.expect("..")
            last = self.sum()

            conditions = []
            while self.accept("if"):
                conditions.append(self.either())
            loops.append(Loop(name, first, last, _joined("and", conditions).operands))
        return tuple(loops)

    def index_name(self) -> str:
        """Read the `i in` of a loop, and refuse Python's range( ) after it."""
        if not is_name(self.token) or self.peek().casefold() not in ("in", "∈"):
            raise self.error(f"write a loop as `{_EXAMPLE_LOOP}`")
        name = self.advance()
        self.advance()

        if self.token == "range" and self.peek() == "(":
            raise self.error_for_token(expected="..")
        return name

    def either(self) -> Node:
        """Read conditions with `or` between them."""
        conditions = [self.both()]
        while self.accept("or"):
            conditions.append(self.both())
        return _joined("or", conditions) if len(conditions) > 1 else conditions[0]

    def both(self) -> Node:
        """Read conditions with `and` between them."""
        conditions = [self.test()]
        while self.accept("and"):
            conditions.append(self.test())
        return _joined("and", conditions) if len(conditions) > 1 else conditions[0]

    def test(self) -> Node:
        """Read a condition after `not`, a condition in parentheses, or a comparison."""
        self.descend(_CONDITION_LEVELS)
        if self.is_at_negation():
            self.advance()
            node = Logic("not", (self.test(),))
        elif self.is_at_condition_in_parentheses():
            self.advance()
            node = self.either()
            self.expect(")")
        else:
            node = self.comparison()
        self.depth -= _CONDITION_LEVELS
        return node

    def is_at_negation(self) -> bool:
        """Return whether the token is `not` with an operand after it. Without one, it is a name."""
        if self.token.casefold() != "not":
            return False
        following = self.peek()
        return following == "(" or any(is_kind(following) for is_kind in (is_name, is_number, is_quoted))

    def is_at_condition_in_parentheses(self) -> bool:
        """Return whether the token opens a whole condition, and not a part of a side as in (i + 1) < n."""
        if self.token != "(":
            return False

        open_count = 0
        for place in range(self.place, len(self.tokens) - 1):
            if self.tokens[place] == "(":
                open_count += 1
            elif self.tokens[place] == ")":
                open_count -= 1
            if open_count == 0:
                following = self.tokens[place + 1]
                return following not in _COMPARISONS and following not in _OPERATORS
        return True

    def comparison(self) -> Node:
        """Read sides with signs between them. a < b < c means a < b and b < c."""
        comparisons = []
        left = self.side()
        while self.token in _COMPARISONS:
            sign = self.advance()
            right = self.side()
            compares_text = isinstance(left, Text) or isinstance(right, Text)
            if compares_text and sign not in ("==", "!="):
                raise self.error("text is compared only with == and !=")
            comparisons.append(Comparison(sign, (left, right)))
            left = right

        if not comparisons:
            raise self.error("a condition needs a comparison, such as == or <")
        return _joined("and", comparisons) if len(comparisons) > 1 else comparisons[0]

    def side(self) -> Node:
        """Read one side of a comparison. Text in quotes is tidied as the cells of a data file are."""
        if not is_quoted(self.token):
            return self.sum()
        text = self.advance()[1:-1]
        return Text(plain_signs(text).strip())

    # Moving through the tokens

    def peek(self) -> str:
        """Return the token after the current one."""
        return self.tokens[self.place + 1]

    def advance(self) -> str:
        """Go past the current token, and return it."""
        passed = self.token
        self.place += 1
        self.token = self.tokens[self.place]
        return passed

    def accept(self, word: str) -> bool:
        """Go past the word if it is next, and return whether it was.

        No name can stand where such a word is asked for, so the words stay free as names.
        """
        if self.token.casefold() != word:
            return False
        self.advance()
        return True

    def expect(self, token: str) -> None:
        """Go past this token, which must be next."""
        if self.token != token:
            raise self.error_for_token(expected=token)
        self.advance()

    def descend(self, levels: int) -> None:
        """Count further levels of nesting, and refuse too many. A formula without any nesting has one."""
        self.depth += levels
        if self.depth > MAX_NESTING + 1:
            raise self.error(f"the formula is nested deeper than the limit of {MAX_NESTING}")

    # Errors

    @cached_property
    def starts(self) -> list[int]:
        """The place of each token in the text, which few formulas need."""
        return token_starts(self.text)

    def is_at_decimal_comma(self) -> bool:
        """Return whether the token is a comma directly between two digits."""
        at = self.starts[self.place]
        return re.fullmatch(r"\d,\d", self.text[at - 1 : at + 2]) is not None

    def number_around_comma(self) -> str:
        """Return the whole number, such as 1,250.5, in which the token is a comma."""
        at = self.starts[self.place]
        text_before = self.text[max(at - _LONGEST_NUMBER, 0) : at]
        digits_before = re.split(r"[^\d,.]", text_before)[-1]
        start = digits_before.rpartition("..")[2]  # without the first index of a range
        rest = re.match(r"[\d,.]*\d", self.text[at:])
        return start + rest[0] if rest else start

    def error(self, cause: str) -> InputError:
        """Return an error with this cause, which quotes the text around the token."""
        at = self.starts[self.place]
        excerpt = self.text[max(at - _EXCERPT, 0) : at + _EXCERPT].strip()
        if at > _EXCERPT:
            excerpt = "…" + excerpt
        return InputError(f"{cause}, in {excerpt!r}")

    def error_for_token(self, expected: str) -> InputError:
        """Return the error for a token that is not the expected one, with the likeliest mistake as its cause."""
        token = self.token
        if self.is_at_decimal_comma():
            cause = comma_advice(self.number_around_comma())
        elif expected == "..":
            cause = f"write a range by its first and last index, as in `{_EXAMPLE_LOOP}`"
        elif token == END:
            opening = "[" if expected == "]" else "("
            cause = f"a {opening!r} is never closed (within [ ] or {{ }}, a formula with a comma needs quotes)"
        elif token in ("<", ">"):
            cause = f"a strict inequality; write {token}="
        elif token.casefold() == "for":
            cause = "`for` belongs at the end of a constraint, or inside sum( ), prod( ), min( ) or max( )"
        elif token.casefold() == "if":
            cause = f"`if` belongs after a range, as in `{_EXAMPLE_LOOP} if i != 2`"
        elif is_name(token) or is_number(token) or token == "(":
            cause = f"an operator such as * is missing before {shorten(token)}"
        else:
            cause = f"unexpected {token!r}"
        return self.error(cause)
