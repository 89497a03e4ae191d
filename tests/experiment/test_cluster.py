import os
import shutil
import signal
import time
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

PLUGIN = """
import time
import alm_bench

def slow(task):
    time.sleep(0.3)
    return alm_bench.Result(task.x0, "stalled")
"""


@pytest.fixture
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as it:
        yield it


def test_a_cluster_gives_the_same_rows_without_shared_files_and_with_a_worker_killed(cluster, spawn, cli, write, rows):
    write("mine/slow.py", PLUGIN)
    write("mine/centre.txt", "3")
    write(
        "mine/bowl.py",
        """
        from pathlib import Path
        import alm_bench

        def problem():
            centre = float((Path(__file__).parent / "centre.txt").read_text())
            return alm_bench.Problem(lambda x: (x[0] - centre) ** 2, [0.0])
        """,
    )
    write("mine/line.yaml", "minimize: x1\nlower: 2\nstart: [5]")
    write("mine/c.yaml", "problems: [p5*, bowl.py, line.yaml]\nmethods: [phr, 'slow.py:slow']")
    cli("run", "mine/c.yaml", "-o", "local")

    process = spawn("run", "mine/c.yaml", "-o", "remote", "--scheduler", cluster.scheduler_address)
    while not Path("remote/manifest.json").exists():
        assert process.poll() is None
        time.sleep(0.01)
    shutil.rmtree("mine")  # from here on the files exist only inside the tasks
    while not Path("remote/runs.jsonl").exists():
        assert process.poll() is None
        time.sleep(0.01)
    os.kill(cluster.workers[0].pid, signal.SIGKILL)
    assert process.poll() is None

    assert process.wait(120) == 0
    assert rows("remote") == rows("local")
    assert len(Path("remote/runs.jsonl").read_text().splitlines()) == 32
    assert not psutil.Process(cluster.workers[1].pid).children()


def test_an_address_that_makes_no_sense_is_bad_input(cli, write):
    write("c.yaml", "problems: 501\nmethods: phr")
    assert "no Dask scheduler answers" in cli("run", "c.yaml", "--scheduler", "nonsense://", status=2).stderr
