"""What a formula means: how its operators bind, and what its functions compute."""

import math

import numpy as np
import pytest

import alm_bench
from alm_bench.registry.formulas.functions import BINARY, UNARY

X = 3.0


@pytest.fixture
def value(write):
    """Of a formula in x, at x = 3."""

    def value(formula):
        text = f"variables: x\nminimize: '{formula}'"
        return alm_bench.load_problem(write("p.yaml", text)).objective([X])

    return value


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("--x", 3),
        ("---x", -3),
        ("-+-x", 3),
        ("+-x", -3),
        ("-+x", -3),
        ("++x", 3),
        ("10 - -x", 13),
        ("10 ---x", 7),
        ("2 * --x", 6),
        ("2^--x", 8),
        ("--x^2", 9),
    ],
)
def test_each_minus_changes_the_sign(formula, expected, value):
    assert value(formula) == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2 + x * 4", 14),
        ("x * 4 + 2", 14),
        ("2 - x * 4", -10),
        ("x + 8 / 4", 5),
        ("12 / x - 1", 3),
        ("2 * x^2", 18),
        ("x^2 * 2", 18),
        ("18 / x^2", 2),
        ("x^2 / 2", 4.5),
        ("1 + x^2", 10),
        ("x^2 + 1", 10),
        ("2 * x**2", 18),
        ("2 * x²", 18),
        ("-x^2", -9),
        ("(-x)^2", 9),
        ("-x + 5", 2),
        ("2^-x", 0.125),
        ("2^-x * 4", 0.5),
        ("2^-x + 1", 1.125),
        ("2^-x^2", 2**-9),
        ("12 / -x * 2", -8),
        ("abs(1 - x)^2 * 2", 8),
        ("(2 + x) * 4", 20),
    ],
)
def test_powers_bind_before_signs_and_products_and_those_before_sums(formula, expected, value):
    assert value(formula) == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("10 - x - 2", 5),
        ("10 - x + 2", 9),
        ("10 - (x - 2)", 9),
        ("24 / x / 2", 4),
        ("24 / x * 2", 16),
        ("24 * x / 2 / 4 * 5", 45),
        ("2^x^2", 512),
        ("2**x**2", 512),
        ("(2^x)^2", 64),
    ],
)
def test_powers_are_joined_from_the_right_and_all_else_from_the_left(formula, expected, value):
    assert value(formula) == expected


@pytest.mark.parametrize("seed", range(30))
def test_arithmetic_without_parentheses_means_what_it_does_in_python(seed, value):
    random = np.random.default_rng(seed)
    operands = [random.choice(["", "", "-", "--", "+-"]) + random.choice(["x", "1.25", "0.5"]) for _ in range(6)]
    operators = random.permutation(["+", "-", "*", "/", "**"])
    formula = operands[0] + "".join(f" {sign} {operand}" for sign, operand in zip(operators, operands[1:], strict=True))
    assert value(formula) == pytest.approx(eval(formula, {"x": X}))


@pytest.mark.parametrize(
    ("condition", "passing"),
    [
        ("i == 1 or i > 2 and i > 3", [1, 4]),
        ("i > 3 and i > 2 or i == 1", [1, 4]),
        ("(i == 1 or i > 2) and i > 3", [4]),
        ("not i == 1 and i < 3", [2]),
        ("not i < 3 or i == 1", [1, 3, 4]),
        ("not (i < 3 or i == 4)", [3]),
        ("not not i == 2", [2]),
        ("1 < i < 4", [2, 3]),
        ("i + 1 == 2 * i - 1", [2]),
        ("(i + 1) * 2 > 7", [3, 4]),
        ("i == 1 or i > 2 if i > 3", [4]),
    ],
)
def test_comparisons_bind_before_not_and_that_before_and_and_that_before_or(condition, passing, value):
    assert value(f"sum(10^i for i in 1..4 if {condition})") == sum(10**i for i in passing)


RECIPROCALS = {"csc": "sin", "sec": "cos", "cot": "tan", "csch": "sinh", "sech": "cosh", "coth": "tanh"}


def in_python(name, a):
    """Evaluate a function of one argument with Python's own `math`."""
    name = {"ln": "log", "abs": "fabs"}.get(name, name).replace("arc", "a")
    if name in RECIPROCALS:
        return 1 / getattr(math, RECIPROCALS[name])(a)
    if name[1:] in RECIPROCALS:
        return getattr(math, "a" + RECIPROCALS[name[1:]])(1 / a)
    return getattr(math, name)(a)


@pytest.mark.parametrize("name", UNARY)
def test_each_function_of_one_argument_is_pythons(name, value):
    compared = 0
    for a in (-0.3, 0.3, 1.7):
        try:
            expected = in_python(name, a)
        except ValueError:  # outside its domain
            continue
        assert value(f"{name}({a} * x / 3)") == pytest.approx(expected)
        compared += 1
    assert compared


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("a", [-7.5, 1.25, 7.5])
def test_each_function_of_two_arguments_is_pythons(name, a, value):
    functions = {"atan2": math.atan2, "min": min, "max": max, "hypot": math.hypot, "mod": lambda a, b: a % b}
    assert value(f"{name}({a}, x)") == pytest.approx(functions[name](a, X))


@pytest.mark.parametrize("formula", ["2 x", "x 2", "(x) (x)"])
def test_a_missing_operator_is_named(formula, value):
    with pytest.raises(alm_bench.InputError, match=r"an operator such as \* is missing"):
        value(formula)
