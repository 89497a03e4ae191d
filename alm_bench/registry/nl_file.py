"""Reads AMPL .nl files through CasADi."""

import hashlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import casadi

from alm_bench.model.errors import InputError, casadi_cause
from alm_bench.model.problem import Problem
from alm_bench.registry.source import ProblemSource
from alm_bench.registry.text import decode, read_bytes
from alm_bench.registry.user_code import MAX_DATA_BYTES

_HEADER_LINES = 10


@dataclass(frozen=True)
class NlSource(ProblemSource):
    """The text of an .nl file, without the comments and suffixes that CasADi's reader stumbles on."""

    file: str
    cleaned: str

    @classmethod
    def read(cls, path: Path) -> "NlSource":
        content = read_bytes(path, MAX_DATA_BYTES)
        if re.match(rb"b\d", content):
            raise InputError("this .nl file is binary; write it as text (in AMPL: write gNAME)", path, 1)
        lines = [line.partition("#")[0].strip() for line in decode(content, path).strip().split("\n")]
        _check_header(lines, path)
        return cls(path.stem, path.name, "\n".join(_segments(lines, path)) + "\n")

    def digest(self) -> str:
        return hashlib.sha256(self.cleaned.encode()).hexdigest()

    def _build(self) -> Problem:
        model = casadi.NlpBuilder()
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "problem.nl")
            copy.write_text(self.cleaned, newline="\n")
            try:
                model.import_nl(str(copy))
            except RuntimeError as error:
                raise InputError(f"CasADi cannot read this .nl file: {casadi_cause(error)}", self.file) from None
        maximize = re.search(r"(?m)^O0\s+1$", self.cleaned) is not None
        objective = model.f if model.f.numel() else casadi.MX(0)  # CasADi has negated a maximisation
        x = casadi.SX.sym("x", len(model.x))
        outputs = [-objective if maximize else objective, casadi.vertcat(*model.g)]
        f, c = casadi.Function("nl", [casadi.vertcat(*model.x)], outputs)(x)
        return Problem(
            f,
            model.x_init,
            x=x,
            constraints=c,
            cl=model.g_lb,
            cu=model.g_ub,
            xl=model.x_lb,
            xu=model.x_ub,
            maximize=maximize,
        )


def _check_header(lines: list[str], path: Path) -> None:
    try:
        if not lines[0].startswith("g"):
            raise ValueError
        header = [[int(word) for word in line.split()] for line in lines[1:_HEADER_LINES]]
        (n, _, objectives), nonlinear, discrete = header[0][:3], header[3], header[5]
        imported_functions, complementarities = header[4][1], sum(header[1][2:4])
        integers = _integer_indices(n, nonlinear, discrete)
    except (ValueError, IndexError):
        raise InputError("this is not the header of an AMPL .nl file", path, 1) from None
    if integers:
        columns = path.with_suffix(".col")
        known = decode(read_bytes(columns, MAX_DATA_BYTES), columns).split("\n") if columns.is_file() else []
        names = [known[i] if i < len(known) else f"v{i}" for i in integers[:8]]
        listed = ", ".join(names) + (", …" if len(integers) > len(names) else "")
        raise InputError(f"integer variables are not supported: {listed}", path, 7)
    if objectives > 1:
        raise InputError(f"there are {objectives} objectives; one is supported", path, 2)
    if complementarities:
        raise InputError("complementarity constraints are not supported", path, 3)
    if imported_functions:
        raise InputError("imported functions are not supported", path, 6)
    if "b" not in lines or sum(bool(re.match(r"[JG]\d", line)) for line in lines) < bool(sum(header[6])):
        raise InputError("the file ends too soon", path, len(lines))


def _integer_indices(n: int, nonlinear: list[int], discrete: list[int]) -> list[int]:
    """Integer variables come last in each block of the format's fixed order of variables."""
    in_constraints, in_objectives, in_both = nonlinear[:3]
    binary, integer, both, constraints_only, objectives_only = discrete[:5]
    blocks = [
        (in_both, both),
        (in_constraints, constraints_only),
        (max(in_constraints, in_objectives), objectives_only),
        (n, binary + integer),
    ]
    return [i for end, count in blocks for i in range(end - min(count, 100), end)]


def _segments(lines: list[str], path: Path) -> list[str]:
    """The lines without suffixes (S) and starting multipliers (d), with each counted segment complete."""
    kept, index = lines[:_HEADER_LINES], _HEADER_LINES
    while index < len(lines):
        line = lines[index]
        counted = re.fullmatch(r"(?:[SJG]\d+\s+|[dxk])(\d+)(?:\s+\S+)?", line)
        end = index + 1 + (int(counted[1]) if counted else 0)
        if end > len(lines):
            raise InputError("the file ends too soon", path, len(lines))
        if line and not (counted and line[0] in "Sd"):
            kept += lines[index:end]
        index = end
    return kept
