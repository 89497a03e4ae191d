"""explain and vary, against answers that can be worked out by hand."""

import csv
from functools import partial

import numpy as np
import pytest

from alm_bench import InputError, Problem, explain, load_problem, solve, vary


def plants(demand=4.0, capacity=1.0, maximize=False):
    """Two plants with the costs a² and b² meet a demand. The first is full, so b = demand − capacity."""
    sign = -1 if maximize else 1
    return Problem(
        lambda x: sign * (x @ x),
        [0.5, 0.5],
        constraints=lambda x: [x[0] + x[1], x[1] - x[0]],
        cl=[demand, None],
        cu=[None, 100],
        xl=0,
        xu=[capacity, 5],
        maximize=maximize,
        variable_names=["a", "b"],
        constraint_names=["demand", "spread"],
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_prices_are_the_slopes_of_the_objective(sign):
    problem = plants(maximize=sign < 0)
    explanation = explain(problem, solve(problem))
    assert explanation.constraints.active.to_dict() == {"demand": "lower", "spread": ""}
    assert explanation.variables.active.to_dict() == {"a": "upper", "b": ""}
    assert explanation.variables.value.tolist() == pytest.approx([1, 3])
    # f = capacity² + (demand − capacity)²
    assert explanation.constraints.price.tolist() == pytest.approx([6 * sign, 0], abs=1e-5)
    assert explanation.variables.price.tolist() == pytest.approx([-4 * sign, 0], abs=1e-5)
    assert (explanation.conflicts, explanation.cause) == ([], "")


def test_a_conflict_names_only_what_takes_part_in_it():
    problem = plants(demand=7)
    explanation = explain(problem, solve(problem))
    assert explanation.conflicts == [["demand", "upper bound on a", "upper bound on b"]]
    assert "the constraint demand, with the upper bounds on a and b, cannot all hold" in explanation.cause
    assert explanation.constraints.active["demand"] == "violated"
    assert explanation.constraints.price.isna().all()


def test_a_variable_that_runs_away_is_named():
    explanation = explain("unbounded", solve("unbounded"))
    assert "run away upwards" in explanation.cause
    assert explanation.conflicts == []


def test_a_problem_without_constraints_has_an_empty_table_of_them():
    problem = Problem(lambda x: x @ x, [1.0])
    assert explain(problem, solve(problem)).constraints.empty


def test_a_run_that_cannot_be_explained_is_refused():
    for run, message in [
        (solve("hs006"), "a run of hs006 with n = 2 and m = 1, but hs071 has n = 4 and m = 2"),
        (solve("undefined-start"), "no point to explain"),
        (np.ones(4), "must be a result of `solve`"),
    ]:
        with pytest.raises(InputError, match=message):
            explain("hs071", run)


def test_vary_takes_a_function_and_passes_over_a_failure():
    table = vary(plants, "demand", [3, 7, 4], warm=True)
    assert table.solved.tolist() == [True, False, True]
    assert table.objective.tolist() == pytest.approx([5, np.nan, 10], nan_ok=True)
    assert table["price(demand)"].tolist() == pytest.approx([4, np.nan, 6], abs=1e-5, nan_ok=True)


def test_vary_gives_the_rows_that_the_command_writes(cli):
    arguments = ["--param", "n=8", "--vary", "drag=0.2,0.21", "--warm", "-m", "phr", "--set", "gamma=5"]
    cli("solve", "cart", *arguments, "--csv", "out.csv")
    with open("out.csv", encoding="utf-8", newline="") as file:
        header, *written = csv.reader(file)
    table = vary(partial(load_problem, "cart", n=8), "drag", np.array([0.2, 0.21]), "phr", warm=True, gamma=5)
    assert table.columns.tolist() == header
    assert table.iloc[:, 4:].to_numpy(float) == pytest.approx(np.array([row[4:] for row in written], dtype=float))


def test_vary_starts_where_it_is_told():
    def two_wells(tilt):
        return Problem(lambda x: (x[0] ** 2 - 1) ** 2 + tilt * x[0], [2.0])

    assert vary(two_wells, "tilt", [0]).x1[0] == pytest.approx(1)
    assert vary(two_wells, "tilt", [0], x0=[-2]).x1[0] == pytest.approx(-1)


def test_vary_warns_at_the_users_line_of_a_cold_start():
    with pytest.warns(UserWarning, match="n=9 starts cold") as caught:
        vary("cart", "n", np.arange(8, 10), warm=True)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((plants(), "demand", [1]), "a Problem has no parameters"),
        (("cart", "drg", [1]), "did you mean 'drag'"),
        (("cart", "drag", 0.2), "must be a list"),
        ((lambda size: size, "size", [1]), "returned int, not an alm_bench.Problem"),
    ],
)
def test_vary_refuses_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        vary(*arguments)
