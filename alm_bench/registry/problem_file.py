"""Builds the problem that a YAML problem file describes."""

import contextlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from alm_bench.arrays import Vector
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.errors import InputError, unknown
from alm_bench.model.problem import Problem, functions_of
from alm_bench.model.settings import Settings, fold, infer
from alm_bench.registry.constraints import Constraint, first_crossed, read_constraints
from alm_bench.registry.document import Document
from alm_bench.registry.formulas.constants import read_constants
from alm_bench.registry.formulas.data_file import DataFile
from alm_bench.registry.formulas.expansion import Expansion
from alm_bench.registry.formulas.kinks import KinkFinder
from alm_bench.registry.formulas.scope import Scope
from alm_bench.registry.formulas.syntax import parse_expression, parse_heading
from alm_bench.registry.formulas.variables import Declared, declare, named_items, per_variable
from alm_bench.registry.terms import Terms


class Solution(Settings):
    """What is known of the answer."""

    outcome: Literal["optimal", "infeasible", "unbounded"] = "optimal"
    objective: float | None = None
    x: list[float] = Field(default_factory=list)
    multipliers: list[float] = Field(default_factory=list)


class ProblemFile(Settings):
    """The keys of a problem file. Those of type Any take several forms, and are checked where they are read."""

    name: str | None = None
    source: str | None = None
    note: str | None = None
    tags: list[str] = Field(default_factory=list)
    params: dict[str, Any] = Field(default_factory=dict)
    data: dict[str, Any] = Field(default_factory=dict)
    variables: Any = None
    define: dict[str, str] = Field(default_factory=dict)
    minimize: str | None = None
    maximize: str | None = None
    subject_to: Any = None
    lower: Any = None
    upper: Any = None
    start: Any = None
    solution: Solution | None = None

    @field_validator("solution", mode="before")
    @classmethod
    def _expand_one_word(cls, value: Any) -> Any:
        """Read `solution: infeasible` as `solution: {outcome: infeasible}`, and likewise `unbounded`."""
        if not isinstance(value, str):
            return value
        if fold(value) not in ("infeasible", "unbounded"):
            raise ValueError(unknown("answer", value, ["infeasible", "unbounded", "{objective: number}"]))
        return {"outcome": value}


Sides = Callable[[Vector], Vector]
"""A function that returns the left and the right sides of the constraints at a point, as two rows."""


class Built(NamedTuple):
    """A problem, with what else was learnt from its file."""

    problem: Problem
    notices: tuple[str, ...]
    """One line for each thing that was guessed or left out."""
    tables: tuple[str, ...]
    """One line for each data file, which says how it was read."""
    sides: Sides


def build_problem(document: Document, params: dict[str, Any], read: Callable[[str], bytes]) -> Built:
    """Build the problem that a parsed file describes, with `params` in place of the file's own values.

    `read` returns the content of a data file, given its path as it was written.
    """
    spec = document.read_as(ProblemFile)
    sense = _objective_key(document, spec)
    scope = read_constants(document, spec.params | params, spec.data, read)
    data_files = _data_files(scope)

    try:
        problem, sides = _read_problem(document, spec, sense, params, scope)
    except InputError as error:  # a wrong guess about a table may be its cause
        for notice in _without_repeats(_notices_of(data_files.values())):
            error.add_note(notice)
        raise

    notices = _notices_of(data_files.values()) + document.notices
    tables = tuple(f"{name} from {file.reading()}" for name, file in data_files.items())
    return Built(problem, _without_repeats(notices), tables, sides)


def _objective_key(document: Document, spec: ProblemFile) -> str:
    """Return the key of the objective, `minimize` or `maximize`. A file with constraints alone minimises 0."""
    if spec.minimize is not None and spec.maximize is not None:
        raise document.error("give only one of `minimize` and `maximize`", "maximize")
    sense = "minimize" if spec.maximize is None else "maximize"

    keys = {fold(key) for key in document.data}
    headings = [key for key in ("minimize", "maximize") if key in keys]
    if headings and not getattr(spec, sense):
        raise document.error(f"`{headings[0]}` needs a formula", headings[0])
    if not headings and not spec.subject_to:
        raise document.error("give `minimize` or `maximize`, or constraints under `subject_to`")
    return sense


def _data_files(scope: Scope) -> dict[str, DataFile]:
    """Return the data files of a scope, by name."""
    files = {}
    for name in scope:
        value = scope.get(name)
        if isinstance(value, DataFile):
            files[name] = value
    return files


def _notices_of(files: Iterable[DataFile]) -> list[str]:
    """Return what has been guessed so far in reading these files."""
    notices: list[str] = []
    for file in files:
        notices += file.notices()
    return notices


def _without_repeats(notices: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notices))


def _read_problem(
    document: Document, spec: ProblemFile, sense: str, params: dict[str, Any], scope: Scope
) -> tuple[Problem, Sides]:
    """Read the variables, definitions, objective and constraints. `scope` comes with the parameters and the data."""
    variables = declare(document, spec.variables, spec.start, _formulas_for_sizes(spec, scope))
    for declared in variables:
        with document.at(*declared.location):
            scope.add(declared.name, declared.variable)

    n = sum(declared.size for declared in variables)
    formulas = Expansion(scope, n, document.notify)
    for heading, formula in spec.define.items():
        with document.at("define", heading):
            _define(formulas, heading, formula)

    variable_facts = _read_start_and_bounds(document, spec, variables, formulas)
    with document.at(sense):
        objective = formulas.value(parse_expression(getattr(spec, sense) or "0"))
    constraints = read_constraints(document, spec.subject_to, formulas)

    solution = _known_solution(spec, params)
    problem = _assemble(
        formulas,
        objective,
        constraints,
        maximize=sense == "maximize",
        best_objective=solution.objective,
        known_outcome=solution.outcome,
        name=spec.name or Path(document.file or "problem").stem,
        source=spec.source or "",
        note=spec.note or "",
        tags=[tag.casefold() for tag in spec.tags],
        **variable_facts,
    )
    _note_kinks(problem, spec, sense, variables)
    _check_sizes_of_solution(document, solution, problem)
    if solution.objective is None and solution.x:
        problem.best_objective = problem.objective(solution.x)
    return problem, partial(_evaluate_sides, formulas, constraints)


def _note_kinks(problem: Problem, spec: ProblemFile, sense: str, variables: list[Declared]) -> None:
    """Tell the problem's functions which of their terms have a kink."""
    finder = KinkFinder([declared.name for declared in variables])
    for heading, formula in spec.define.items():
        name, _ = parse_heading(heading)
        finder.define(name, formula)

    terms = {"the objective": finder.terms_in(getattr(spec, sense) or "")}
    for number, (_, label, formula) in enumerate(named_items("subject_to", spec.subject_to), 1):
        terms[f"the constraint {label or f'c{number}'}"] = finder.terms_in(formula)

    functions = functions_of(problem)
    assert isinstance(functions, GraphFunctions)
    functions.kinks = {place: found for place, found in terms.items() if found}


def _define(formulas: Expansion, heading: str, formula: str) -> None:
    """Add an entry of `define`. Its heading is a name, perhaps with indices."""
    name, indices = parse_heading(heading)
    formulas.define(name, indices, parse_expression(formula))


def _formulas_for_sizes(spec: ProblemFile, constants: Scope) -> Expansion:
    """Return what a variable's size may use: the parameters, the data, and what is defined without variables."""
    formulas = Expansion(constants.copy(), 0)
    items = named_items("variables", spec.variables)
    may_have_sizes = any(isinstance(keys, dict) for _, _, keys in items)
    if may_have_sizes:
        for heading, formula in spec.define.items():
            with contextlib.suppress(InputError):
                _define(formulas, heading, formula)
    return formulas


def _read_start_and_bounds(
    document: Document, spec: ProblemFile, variables: list[Declared], formulas: Expansion
) -> dict[str, Any]:
    """Return the start, the bounds and the names of the variables, as arguments of `Problem`."""
    start = per_variable(document, "start", spec.start, variables, formulas)
    lower = per_variable(document, "lower", spec.lower, variables, formulas)
    upper = per_variable(document, "upper", spec.upper, variables, formulas)
    names = []
    for declared in variables:
        names += declared.names()

    i = first_crossed(lower, upper)
    if i is None:
        return {"x0": start, "xl": lower, "xu": upper, "variable_names": names}

    cause = f"crossed bounds on {names[i]}: no number lies between lower {lower[i]:g} and upper {upper[i]:g}"
    owner = next(declared for declared in variables if i < declared.variable.first + declared.size)
    is_declared_with_bounds = owner.keys.lower is not None or owner.keys.upper is not None
    if is_declared_with_bounds:
        raise document.error(cause, *owner.location)
    key = "lower" if spec.lower else "upper"
    raise document.error(cause, key, i, owner.name)


def _known_solution(spec: ProblemFile, params: dict[str, Any]) -> Solution:
    """Return the file's solution, which holds only while the parameters have the file's own values."""
    is_as_stated = all(infer(spec.params[name]) == value for name, value in params.items())
    if spec.solution and is_as_stated:
        return spec.solution
    return Solution()


def _check_sizes_of_solution(document: Document, solution: Solution, problem: Problem) -> None:
    """Refuse a solution whose `x` or `multipliers` has the wrong number of entries."""
    for key, expected in (("x", problem.n), ("multipliers", problem.m)):
        entries = getattr(solution, key)
        if entries and len(entries) != expected:
            cause = f"the solution's `{key}` has {len(entries)} entries; expected {expected}"
            raise document.error(cause, "solution", key)


def _evaluate_sides(formulas: Expansion, constraints: list[Constraint], x: Vector) -> Vector:
    """Return the left and the right sides of the constraints at x, as two rows.

    They are evaluated as the constraints of a second problem.
    """
    left_sides = [constraint._replace(value=constraint.left) for constraint in constraints]
    right_sides = [constraint._replace(value=constraint.right) for constraint in constraints]
    problem = _assemble(formulas, 0.0, left_sides + right_sides, x0=x)
    return problem.constraints(x).reshape(2, -1)


def _assemble(formulas: Expansion, objective: Any, constraints: list[Constraint], **facts: Any) -> Problem:
    """Make a problem of the values of formulas. `facts` are the arguments of `Problem` that they do not give."""
    names = []
    lower = [np.zeros(0)]
    upper = [np.zeros(0)]
    for constraint in constraints:
        names += constraint.names
        lower.append(constraint.lower)
        upper.append(constraint.upper)
    facts |= {"cl": np.concatenate(lower), "cu": np.concatenate(upper), "constraint_names": names}

    if formulas.plain and not any(constraint.has_loops for constraint in constraints):
        expressions = [formulas.expression(constraint.value) for constraint in constraints]
        return Problem(formulas.expression(objective), x=formulas.x, constraints=expressions, **facts)

    constraint_terms = _constraint_terms(formulas, constraints)
    objective_terms = formulas.terms([(objective, np.zeros(1, np.intp))])
    return formulas.sums.problem([objective_terms], len(names), constraint_terms, **facts)


def _constraint_terms(formulas: Expansion, constraints: list[Constraint]) -> list[Terms]:
    """Return one `Terms` for all the constraints without loops, and then one for each constraint with loops."""
    without_loops = []
    with_loops = []
    first_row = 0
    for constraint in constraints:
        rows = np.arange(first_row, first_row + constraint.frame.count)
        first_row += rows.size
        if constraint.has_loops:
            with_loops.append((constraint.value, rows))
        else:
            without_loops.append((constraint.value, rows))

    terms = [formulas.terms(without_loops)] if without_loops else []
    for formula in with_loops:
        terms.append(formulas.terms([formula]))
    return terms
