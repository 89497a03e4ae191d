import numpy as np
import pytest

import alm_bench
from alm_bench.model.evaluator import Evaluator
from alm_bench.registry.catalog import builtin_files, find_problems
from alm_bench.registry.cutest.s2mpj import Instance
from alm_bench.registry.document import parse_document
from alm_bench.registry.problem_file import ProblemFile
from alm_bench.verdict.judge import judge
from alm_bench.verdict.kkt import Linearization

STATED = {
    name: solution
    for name, file in builtin_files().items()
    if file.suffix == ".yaml"
    and (solution := parse_document(file.read_bytes(), file).read_as(ProblemFile).solution)
    and solution.x
}


@pytest.mark.parametrize(
    ("collection", "size"), [("sharp35", 35), ("hs", 60), ("examples", 7), ("hard-cases", 22), ("scalable", 6)]
)
def test_collections_are_complete(collection, size):
    assert len({source.name for source in find_problems(collection)}) == size


@pytest.mark.parametrize("name", STATED)
def test_the_stated_solution_meets_the_optimality_conditions(name):
    solution, own = STATED[name], Evaluator(alm_bench.load_problem(name))
    x = np.array(solution.x)
    found = judge(own, x)
    assert found.objective == pytest.approx(solution.objective, rel=1e-7, abs=1e-7)
    assert found.verdict == ("feasible" if name == "p511" else "optimal")  # p511 has no multipliers
    if solution.multipliers:
        point = Linearization.at(own, x)
        assert point.optimality(point.with_bound_multipliers(np.array(solution.multipliers))) < 1e-7


@pytest.mark.parametrize(("n", "optimum"), [(2, 788.5618083), (50, 35173.72363), (200, 231613.19962)])
def test_box_qp_has_the_published_optimum(n, optimum):
    assert alm_bench.load_problem("box-qp", n=n).objective(np.full(n, 10.0)) == pytest.approx(optimum, rel=1e-9)


def one_sided_rows(values, lower, upper):
    """Each limit as a unit vector over the sample points, with a fixed sign for an equality."""
    rows = []
    for row, low, high in zip(values.T, lower, upper, strict=True):
        sides = [(row - low) * np.sign(row[0] - low)] if low == high else [row - low, high - row]
        rows += [np.append(side / np.linalg.norm(side), low == high) for side in sides if np.isfinite(side).all()]
    return rows


@pytest.mark.parametrize("name", [source.name for source in find_problems("hs")])
def test_hock_schittkowski_agrees_with_s2mpj(name):
    ours, theirs = alm_bench.load_problem(name), Instance(f"HS{int(name[2:])}")
    points = np.clip(ours.x0, ours.xl, ours.xu) + np.random.default_rng(0).uniform(0.01, 0.3, (8, ours.n))
    mine = one_sided_rows(np.array([ours.constraints(x) for x in points]), ours.cl, ours.cu)
    limits = theirs.limits
    other = one_sided_rows(np.array([theirs.constraints(x) for x in points]), limits["cl"], limits["cu"])
    agreement = {
        "start": np.allclose(ours.x0, theirs.x0, atol=1e-6),
        "bounds": np.allclose(ours.xl, limits["xl"]) and np.allclose(ours.xu, limits["xu"]),
        "objective": np.allclose([ours.objective(x) for x in points], [theirs.objective(x) for x in points], 1e-7),
        "constraints": len(mine) == len(other)
        and all(any(np.allclose(row, each, atol=1e-6) for each in mine) for row in other),
    }
    noted = ours.note.partition("S2MPJ differs in the ")[2].partition(":")[0]
    assert [part for part, agrees in agreement.items() if not agrees] == [part for part in agreement if part in noted]
