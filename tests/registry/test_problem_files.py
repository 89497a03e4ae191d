import math

import numpy as np
import pytest

import alm_bench
from alm_bench.registry.catalog import find_problem

CLEAN = "minimize: -x1^2 + 2*x2\nsubject_to:\n  - x1*x2 <= 4\n  - x1 >= -1e-2\nlower: [-3, 0]\nstart: [1, 2]\n"


def value_of(formula, write):
    return alm_bench.load_problem(write("p.yaml", f"minimize: '{formula}'\nstart: [3]")).objective([3.0])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x1^2", -9),
        ("2^3^2", 512),
        ("2**-1 * x1", 1.5),
        ("8/2/2 - 1 - 1", 0),
        ("min(x1, 5, 2) + max(x1, 1) + abs(-x1)", 8),
        ("log10(100) + log(exp(2)) + sqrt(x1^2)", 7),
        ("asin(sin(1)) + atanh(tanh(0.5)) + erf(1) + cos(pi)", 0.5 + math.erf(1)),
        ("−2 × X1²", -18),
        pytest.param(" + ".join(["x1"] * 10_000), 30_000, id="10000 terms"),
    ],
)
def test_formulas_mean_what_they_do_in_mathematics(formula, expected, write):
    assert value_of(formula, write) == pytest.approx(expected)


@pytest.mark.parametrize("formula", ['__import__("os").mkdir("ran")', 'open("ran", "w")', "x1.real", "[x1][0]"])
def test_formulas_are_never_executed(formula, write, tmp_path):
    with pytest.raises(alm_bench.InputError, match=r"p\.yaml:1:"):
        value_of(formula, write)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("# café\n" + CLEAN.replace("*", "×").replace("-x1", "–x1")).encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("  -", "\t-").encode(),
        CLEAN.upper().encode(),
        CLEAN.replace("<=", "≤").replace(">= -", "≥ −").replace("[-3", "[−3").encode(),
        CLEAN.replace(": ", ":\u00a0").encode(),
        f"---\n{CLEAN}...\n\x1a".encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(content, write):
    def facts(path):
        p = alm_bench.load_problem(path)
        return p.objective([2, 5]), *map(list, (p.constraints([2, 5]), p.cl, p.cu, p.xl, p.xu, p.x0))

    path = write("saved.yaml", "")
    path.write_bytes(content)
    assert facts(path) == facts(write("clean.yaml", CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("subject_to", "subjct_to", r":2: unknown key 'subjct_to'; did you mean 'subject_to'"),
        ("x1*x2", "x1*x3", r":3: unknown variable 'x3'"),
        ("<= 4", "<= 4,5", r":3: '4,5' has a decimal comma; write 4.5"),
        ("<= 4", "", r":3: the constraint .* needs"),
        ("[-3, 0]", "[-3, 0, 0]", r":5: `lower` has 3 entries"),
        ("start", "upper: -4\nstart", r":5: crossed bounds on x1"),
        ("start", "lower: 0\nstart", r":6: the key 'lower' is repeated"),
        ("2*x2", "(" * 200 + "x2" + ")" * 200, r":1: .* nested deeper than the limit of 100"),
        ("[1, 2]", "[" * 99 + "]" * 99, r":6: nested deeper"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message, write):
    with pytest.raises(alm_bench.InputError, match=r"bad\.yaml" + message):
        alm_bench.load_problem(write("bad.yaml", CLEAN.replace(old, new)))


def test_an_alias_bomb_and_a_huge_file_are_refused(write):
    bomb = "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12))
    for text in bomb, "# " + "x" * 6_000_000:
        with pytest.raises(alm_bench.InputError, match="limit"):
            alm_bench.load_problem(write("big.yaml", text))


def test_a_maximum_is_reported_in_the_users_sign():
    assert alm_bench.solve("flat-objective", "phr").objective == pytest.approx(14.9138395)


@pytest.mark.parametrize(("typed", "name"), [("HS71", "hs071"), ("hs71", "hs071"), (501, "p501"), ("GQ-3.1", "gq-3.1")])
def test_names_may_be_typed_in_several_ways(typed, name):
    assert alm_bench.load_problem(typed).name == name


def test_a_python_problem_takes_parameters_and_names_its_faults(write):
    path = write(
        "mine.py",
        """
        import alm_bench

        def problem(centre=1.0):
            scale = 1 / centre
            return alm_bench.Problem(lambda x: scale * (x[0] - centre) ** 2, [0.0])
        """,
    )
    run = alm_bench.solve(alm_bench.load_problem(path, centre=3))
    assert (run.problem, run.derivatives) == ("mine(centre=3)", "finite differences")
    assert run.x == pytest.approx([3.0])
    with pytest.raises(alm_bench.InputError, match=r"mine\.py:4: ZeroDivisionError"):
        alm_bench.load_problem(path, centre=0)


def test_evaluating_the_sides_of_a_large_problem_leaves_its_derivatives_right(write):
    text = """
        variables:
          x: {size: 1500, start: 3}
        minimize: sum(x[i]^2 for i in 1..1500)
        subject_to:
          cubes: sum(x[i]^3 for i in 1..1500) <= x[1]
    """
    problem, sides_at = find_problem(str(write("large.yaml", text))).load_with_sides()
    assert sides_at(problem.x0).tolist() == [[1500 * 27], [3]]
    task = alm_bench.Task(problem)
    gradient, jacobian = task.gradients(problem.x0)
    assert (set(gradient), jacobian.sum()) == ({6}, 1500 * 27 - 1)
    assert set(task.hessian(problem.x0, np.ones(1)).diagonal()) == {2 + 18}
