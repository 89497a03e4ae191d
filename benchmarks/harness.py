"""What the harness costs: overhead per run, growth with the number of runs, and the gain from a second core."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def command(problems: str, method: str, starts: int, jobs: int) -> tuple[float, float, float]:
    """(seconds of the whole command, seconds of its solves, its peak MB)."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "c.yaml").write_text(f"problems: {problems}\nmethods: {method}\nstarts: {{count: {starts}}}")
        began = time.perf_counter()
        arguments = [sys.executable, "-m", "alm_bench", "run", "c.yaml", "-o", "out", "-j", str(jobs)]
        process = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        usage = os.wait4(process.pid, 0)[2]
        whole = time.perf_counter() - began
        with Path(folder, "out", "runs.csv").open(encoding="utf-8") as file:
            return whole, sum(float(row["seconds"]) for row in csv.DictReader(file)), usage.ru_maxrss / 1024


def main() -> None:
    few, many = (command("[hs028, hs048, p503, p514]", "phr", runs // 4, 1) for runs in (2000, 20_000))
    for runs, (whole, solving, memory) in (2000, few), (20_000, many):
        overhead = 1000 * (whole - solving) / runs
        print(f"{runs:6} runs: {whole:5.1f} s, {memory:4.0f} MB; overhead {overhead:.2f} ms a run, start-up included")
    print(f"10 times the runs: {many[0] / few[0]:.1f} times the time, {many[2] / few[2]:.1f} times the memory")

    starts = round(5 * 60 / command("hs", "phr", 5, 1)[1])
    one, two = (command("hs", "phr", starts, jobs)[0] for jobs in (1, 2))
    print(f"{60 * starts} runs: {one:.0f} s on one core, {two:.0f} s on two: {one / two:.2f} times the speed")


if __name__ == "__main__":
    main()
