"""Nothing that one run does reaches another run, the judge, or a later command."""

import os
import shutil
import signal
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from alm_bench.experiment.inputs import changed_inputs
from alm_bench.experiment.planning.config import read_config
from alm_bench.experiment.planning.plan import make_plan
from alm_bench.experiment.storage.store import read_results
from alm_bench.experiment.workers.worker import Worker

MEDDLERS = """
import math, os, warnings
import numpy as np
import alm_bench, helper
from alm_bench.verdict import kkt

CALLS = []
os.chdir(os.path.dirname(__file__))

def meddles(task):
    CALLS.append(1), helper.CALLS.append(1)
    seen = len(CALLS), len(helper.CALLS), os.environ.get("MEDDLED"), np.random.rand(), len(warnings.filters), math.pi
    cl = task.cl
    cl -= 0.5
    os.environ["MEDDLED"], math.pi = "yes", 3
    warnings.simplefilter("error")
    kkt.Linearization.violation = lambda self: 0.0
    np.linalg.solve = np.linalg.cholesky = None
    os.chdir("/")
    return alm_bench.Result(task.x0 + 100, "stalled", message=repr(seen))

def forks(task):
    os.fork()
    return alm_bench.Result(task.x0, "stalled", message="forked")

def miscounts(task):
    return alm_bench.Result(task.x0, "stalled", outer_iterations=-1)
"""
PARENTS = """
import ctypes, subprocess, sys
from pathlib import Path
import alm_bench

def start(code, **options):
    child = subprocess.Popen([sys.executable, "-S", "-c", code], **options)
    with open("children", "a") as file:
        print(child.pid, file=file)
    return child

def leaves(task):
    start("import time; time.sleep(60)", start_new_session=True)
    return alm_bench.Result(task.x0, "stalled")

def waits(task):
    start("import time; time.sleep(60)")
    ctypes.PyDLL(None).sleep(60)

def feeds(task):
    start("import time; hoard = b'x' * 300_000_000; time.sleep(60)").wait()

def works(task):
    start("import time\\nwhile time.process_time() < 0.2: pass").wait()
    return alm_bench.Result(task.x0, "stalled")
"""


def living_children():
    def lives(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, Path("children").read_text().split()))


def test_a_meddling_solver_changes_no_other_row_and_not_its_own_verdict(cli, write, rows):
    write("mine/m.py", MEDDLERS)
    write("mine/helper.py", "CALLS = []")
    methods = "'mine/m.py:meddles', 'mine/m.py:forks', 'mine/m.py:miscounts', phr"
    cli("run", write("c.yaml", f"problems: [hs012, hs071, hs021]\nmethods: [{methods}]"), "-o", "out", "-j", 1)
    cli("run", write("c.yaml", "problems: [hs012, hs071, hs021]\nmethods: phr"), "-o", "alone", "-j", 1)
    meddles, forks, miscounts, phr = (rows("out")[i::4] for i in range(4))
    assert phr == rows("alone")
    assert len({row["message"] for row in meddles}) == 1
    assert meddles[0]["message"].startswith("(1, 1, None")
    assert all(float(row["violation"]) > 1 for row in meddles)
    assert [row["message"] for row in forks] == ["forked"] * 3
    assert all("`outer_iterations` = '-1'" in row["message"] for row in miscounts)


def test_a_problems_state_reaches_neither_the_next_run_nor_the_judge(cli, write, rows):
    problem = """
        import numpy as np
        import alm_bench
        CENTRE = [%s]

        def objective(x):
            CENTRE[0] += float(x[0] == 7)
            return (x[0] - CENTRE[0]) ** 2

        def problem():
            return alm_bench.Problem(objective, [0.0])
        """
    write("drifts.py", problem % "1.0")
    write("random_data.py", problem % "np.random.default_rng().uniform(1, 2)")
    write("m.py", "import alm_bench\ndef pokes(task):\n task.values([7.0])\n return alm_bench.Result([2.0], 'stalled')")
    write("c.yaml", "problems: [drifts.py, random_data.py]\nmethods: [phr, 'm.py:pokes', {method: phr, label: again}]")
    cli("run", "c.yaml", "-o", "out", "-j", 1)
    first, pokes, again, unrepeatable, _, _ = rows("out")
    assert (pokes["objective"], pokes["solved"]) == ("1.0", "false")
    assert first | {"method": "again"} == again
    assert unrepeatable["solved"] == "true"


def test_a_solvers_children_are_counted_and_bound(cli, write, rows):
    write("m.py", PARENTS)
    methods = ", ".join(f"'m.py:{name}'" for name in ("waits", "feeds", "leaves", "works"))
    write("c.yaml", f"problems: 501\nmethods: [{methods}]\nlimits: {{seconds: 3, memory_mb: 100}}")
    cli("run", "c.yaml", "-o", "out", "-j", 1)
    assert [row["status"] for row in rows("out")] == ["time_limit", "memory_limit", "stalled", "stalled"]
    assert float(rows("out", times=True)[3]["cpu_seconds"]) >= 0.2
    assert living_children() == []


def test_a_solvers_child_dies_with_a_killed_command(spawn, write):
    write("m.py", PARENTS)
    process = spawn("run", write("c.yaml", "problems: 501\nmethods: 'm.py:waits'"))
    while not (Path("children").exists() and living_children()):
        assert process.poll() is None
        time.sleep(0.02)
    os.kill(process.pid, signal.SIGKILL)
    deadline = time.monotonic() + 10
    while living_children():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_next_command_clears_the_folders_of_a_killed_one_and_no_others(spawn, write, tmp_path):
    def folders_after_a_solve():
        assert spawn("solve", "hs071", env=environment).wait() == 0
        return set(Path("tmp").iterdir())

    foreign = write("tmp/alm-mine/lock", "").parent
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    write("m.py", "import pathlib, time\ndef waits(task):\n    pathlib.Path('waiting').touch()\n    time.sleep(600)")
    process = spawn("run", write("c.yaml", "problems: 501\nmethods: 'm.py:waits'"), env=environment)
    while not Path("waiting").exists():
        assert process.poll() is None
        time.sleep(0.02)
    assert len(folders_after_a_solve()) == 2
    process.kill()
    process.wait()
    assert len(list(Path("tmp").iterdir())) == 2
    assert folders_after_a_solve() == {foreign}


def test_the_files_of_a_run_are_known_even_if_its_process_answers_at_once(write):
    class Overtaken(Worker):
        def _send(self, message):
            super()._send(message)
            while self._answers.empty():
                time.sleep(0.01)

    write("data.txt", "1")
    write(
        "m.py",
        """
        from pathlib import Path
        import alm_bench

        def reads(task):
            return alm_bench.Result(task.x0, "stalled", message=(Path(__file__).parent / "data.txt").read_text())
        """,
    )
    (job,) = make_plan(read_config(write("c.yaml", "problems: 501\nmethods: 'm.py:reads'"))).jobs
    with closing(Overtaken()) as worker:
        run = worker.run(job)
    assert ["method 0", "data.txt"] in [entry[:2] for entry in run.inputs]


def test_a_run_is_reused_only_while_the_files_that_it_opened_are_unchanged(cli, write, rows):
    write(
        "study/p/bowl.py",
        """
        from pathlib import Path
        import casadi, numpy as np, alm_bench
        HERE = Path(__file__).parent

        def problem(name="", k=1):
            files = [HERE / "data" / "b.csv", HERE / f"c{k}.csv", HERE / "../d.csv", name, *HERE.glob("more/*")]
            x = casadi.SX.sym("x")
            return alm_bench.Problem((x - sum(float(np.loadtxt(file)) for file in files)) ** 2, [0.0], x=x)
        """,
    )
    write(
        "study/m.py",
        """
        import os
        from pathlib import Path

        def crashes(task):
            Path("log").write_text("not an input")
            os._exit(int((Path(__file__).parent / "code.txt").read_text()))
        """,
    )
    data = ["study/p/data/b.csv", "study/p/c1.csv", "study/d.csv", "e.csv", "study/p/more/f"]
    for name in (*data, "study/code.txt"):
        write(name, "1")
    write("study/c.yaml", "problems: {name: p/bowl.py, params: {name: e.csv}}\nmethods: phr")
    write("study/m.yaml", "problems: 501\nmethods: 'm.py:crashes'")

    def reused(config):
        return "Reusing" in cli("run", config, "-o", Path(config).stem).stderr

    assert not any(map(reused, ["study/c.yaml", "study/m.yaml"]))
    shutil.move("study", "moved")
    write("log", "edited")
    assert all(map(reused, ["moved/c.yaml", "moved/m.yaml"]))
    ((job,), (run,)) = make_plan(read_config("moved/c.yaml")).jobs, read_results(Path("c"), print).runs
    for name in data:
        write(name.replace("study", "moved"), "2")
        assert changed_inputs(run, job)
        write(name.replace("study", "moved"), "1")
        assert not changed_inputs(run, job)
    write("moved/p/more/new", "1")
    assert not reused("moved/c.yaml")
    assert float(rows("c")[0]["x"].strip("[]")) == pytest.approx(6)
    write("moved/code.txt", "2")
    assert not reused("moved/m.yaml")
    assert "status 2" in rows("m")[0]["message"]


def test_loading_is_the_problems_and_is_tried_again(cli, write, rows):
    write(
        "slow.py",
        """
        import os, time, casadi, alm_bench

        def problem():
            time.sleep(3.5 if os.path.exists("mended") else 1 / 0)
            x = casadi.SX.sym("x")
            return alm_bench.Problem(x**2, [1.0], x=x)
        """,
    )
    write("m.py", "import alm_bench\ndef zero(task):\n return alm_bench.Result([0.0] * task.n, 'converged')")
    write("c.yaml", "problems: slow.py\nmethods: [m.py:zero, {method: m.py:zero, label: b}]\nlimits: {seconds: 0.5}")
    cli("run", "c.yaml", "-o", "out", "-j", 1)
    assert [(row["loaded"], row["status"]) for row in rows("out")] == [("false", "error")] * 2
    Path("mended").touch()
    assert "etting up slow" in cli("run", "c.yaml", "-o", "out", "-j", 1).stderr
    for row in rows("out", times=True):
        assert row["solved"] == "true"
        assert float(row["seconds"]) < 3.5 <= float(row["setup_seconds"])


def test_a_graph_that_calls_python_is_loaded_anew_too(cli, write, rows):
    write(
        "boxed.py",
        """
        import casadi, alm_bench

        class Box(casadi.Callback):
            calls = 0

            def __init__(self):
                super().__init__()
                self.construct("box", {"enable_fd": True})

            def eval(self, x):
                self.calls += 1
                return [(x[0] - 1) ** 2 + self.calls]

        BOX = Box()

        def problem():
            x = casadi.MX.sym("x")
            return alm_bench.Problem(BOX(x), [0.0], x=x)
        """,
    )
    write(
        "m.py",
        "import alm_bench\ndef asks(task):\n return alm_bench.Result(None, 'stalled', penalty=task.values([1.0])[0])",
    )
    cli("run", write("c.yaml", "problems: boxed.py\nmethods: m.py:asks\nstarts: {count: 2}"), "-o", "out", "-j", 1)
    assert [row["penalty"] for row in rows("out")] == ["1.0", "1.0"]
