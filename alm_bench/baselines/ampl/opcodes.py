"""The numbers of the .nl format's operators, and CasADi's operations that they match."""

import casadi

# These two kinds of node are no operators, and have no number in the format.
NUMBER = -1
VARIABLE = -2

PLUS = 0
TIMES = 2
DIVIDE = 3
POWER = 5
MIN = 11
MAX = 12
ABS = 15
NEGATE = 16
LESS = 22
NOT_EQUAL = 30
IF = 35
SQRT = 39
LOG = 43
EXP = 44
SUM = 54

ARITHMETIC = {
    casadi.OP_ADD: PLUS,
    casadi.OP_MUL: TIMES,
    casadi.OP_DIV: DIVIDE,
    casadi.OP_FMOD: 4,
    casadi.OP_POW: POWER,
    casadi.OP_CONSTPOW: POWER,
    casadi.OP_NEG: NEGATE,
    casadi.OP_FMIN: MIN,
    casadi.OP_FMAX: MAX,
    casadi.OP_FLOOR: 13,
    casadi.OP_CEIL: 14,
    casadi.OP_FABS: ABS,
    casadi.OP_SQRT: SQRT,
    casadi.OP_LOG: LOG,
    casadi.OP_EXP: EXP,
    casadi.OP_SIN: 41,
    casadi.OP_COS: 46,
    casadi.OP_TAN: 38,
    casadi.OP_ASIN: 51,
    casadi.OP_ACOS: 53,
    casadi.OP_ATAN: 49,
    casadi.OP_ATAN2: 48,
    casadi.OP_SINH: 40,
    casadi.OP_COSH: 45,
    casadi.OP_TANH: 37,
    casadi.OP_ASINH: 50,
    casadi.OP_ACOSH: 52,
    casadi.OP_ATANH: 47,
}
"""The operators that take numbers and give a number, as CasADi's operations do."""

COMPARISONS = {casadi.OP_LT: LESS, casadi.OP_LE: 23, casadi.OP_EQ: 24, casadi.OP_NE: NOT_EQUAL}
"""The operators that take numbers and give a truth value."""

CONNECTIVES = {casadi.OP_OR: 20, casadi.OP_AND: 21, casadi.OP_NOT: 34}
"""The operators that take truth values and give one."""

LOGICAL = {*COMPARISONS.values(), *CONNECTIVES.values()}
"""The numbers of all operators that give a truth value."""
