"""Follows a guide word for word, in an empty folder, and reports the output that it shows wrongly.

    python tools/guides.py [--figures] [GUIDE.md]...

A block after ``<!-- file: NAME -->`` is written to that file. In a ``console`` block, a line that begins with ``$`` is
run, and the lines after it must be its output, where ``...`` stands for any lines. A picture after
``<!-- figure: PATH -->`` is a copy of that file, which ``--figures`` renews.
"""

import math
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

GUIDES = Path(__file__).resolve().parent.parent / "docs" / "guides"
PARTS = re.compile(
    r"<!-- file: (?P<file>\S+) -->\n```\w*\n(?P<text>.*?)```"
    r"|```console\n(?P<session>.*?)```"
    r"|<!-- figure: (?P<made>\S+) -->\n!\[[^]]*]\((?P<shown>\S+)\)",
    re.DOTALL,
)
NUMBER = re.compile(r"(?<![\w/.])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w/]|\.\d)")
SAME_ARITHMETIC = {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
"""For any x86 CPU. Some runs change their cost severalfold with the last bit of a dot product."""
P_VALUES = re.compile(r"(\d to [\d.]+ \|).*")
"""What follows the confidence interval in a table of ratios."""


def same_number(shown: str, found: str) -> bool:
    """Counts and the last digits of a result vary a little with the CPU, and numbers near zero are rounding."""
    a, b = float(shown), float(found)
    precise = len(re.sub(r"e.*|\D", "", shown).lstrip("0")) > 4 and "." in shown
    return math.isclose(a, b, rel_tol=1e-3 if precise else 0.1, abs_tol=2 if shown.isdigit() and a > 2 else 1e-6)


def same_line(shown: str, found: str) -> bool:
    """Spaces and the rules of tables do not count. Nor do times and p-values, which jump from one CPU to the next."""
    shown, found = (P_VALUES.sub(r"\1", line) for line in (shown, found))
    if shown.startswith("seconds"):
        return found.startswith("seconds")
    ours, theirs = (NUMBER.split(re.sub(r"-{2,}", "--", " ".join(line.split()))) for line in (shown, found))
    return ours[::2] == theirs[::2] and all(map(same_number, ours[1::2], theirs[1::2]))


def matches(shown: list[str], found: list[str]) -> bool:
    if not shown:
        return not found
    if shown[0] == "...":
        return any(matches(shown[1:], found[skipped:]) for skipped in range(len(found) + 1))
    return bool(found) and same_line(shown[0], found[0]) and matches(shown[1:], found[1:])


def faults(guide: Path, folder: Path, figures: bool = False) -> Iterator[str]:
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "COLUMNS": "100",
    }
    if platform.machine() in ("x86_64", "AMD64"):
        environment |= SAME_ARITHMETIC
    for part in PARTS.finditer(guide.read_text(encoding="utf-8")):
        if part["file"]:
            (folder / part["file"]).write_text(part["text"], encoding="utf-8")
        elif part["made"] and not (folder / part["made"]).exists():
            yield f"{guide.name}: no command made {part['made']}"
        elif part["made"] and figures:
            shutil.copy(folder / part["made"], guide.parent / part["shown"])
        for step in re.split(r"(?m)^\$ ", part["session"] or "")[1:]:
            command, *shown = step.splitlines()
            done = subprocess.run(command, shell=True, cwd=folder, env=environment, capture_output=True, text=True)
            lines = [[line for line in each if line.strip()] for each in (shown, done.stdout.splitlines())]
            if done.returncode > 1 or not matches(*lines):
                yield f"{guide.name}: `{command}` now prints\n{done.stdout}\nand on standard error\n{done.stderr}"


def main(arguments: list[str]) -> int:
    stale = 0
    for guide in [Path(each) for each in arguments if each != "--figures"] or sorted(GUIDES.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder:
            for fault in faults(guide, Path(folder), "--figures" in arguments):
                print(fault)
                stale = 1
    return stale


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
