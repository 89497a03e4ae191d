"""The time of whole commands, beside that of importing NumPy, SciPy and CasADi."""

import statistics
import subprocess
import sys
import tempfile
import time


def seconds(arguments: list[str], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, check=True)
            times.append(time.perf_counter() - began)
    return statistics.median(times)


def main() -> None:
    peer = seconds(["-c", "import numpy, scipy.linalg, casadi"], 5)
    print(f"{'the imports':24}{peer:6.2f} s")
    for command, repeats in ("--help", 5), ("run sharp", 5), ("run hyperbolic", 3), ("reproduce", 1):
        own = seconds(["-m", "alm_bench", *command.split()], repeats)
        print(f"{'alm-bench ' + command:24}{own:6.2f} s {own / peer:6.1f} times the imports")


if __name__ == "__main__":
    main()
