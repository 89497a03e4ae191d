"""alm-bench compare"""

from pathlib import Path
from typing import Any

import click

from alm_bench.cli.gate_options import Gate, gate_options


@click.command(
    "compare",
    short_help="Fail if new runs are worse than earlier ones.",
    epilog="\b\nExample:\n  alm-bench compare results/before results/after --threshold 10%",
)
@click.argument("base", type=Path)
@click.argument("new", type=Path)
@gate_options
def command(base: Path, new: Path, **gate_settings: Any) -> None:
    """Compare the runs in NEW with the earlier runs in BASE, and exit with status 1 if any got worse.

    BASE and NEW are each a result folder or a runs.csv. A run got worse if it is missing or no longer solved, if its
    objective is worse, or if it takes more iterations or evaluations than --threshold and --slack allow.
    """
    from alm_bench.cli.terminal import notify
    from alm_bench.experiment.storage.runs_csv import read_runs

    gate = Gate(base, **gate_settings)
    gate.judge(read_runs(new, notify))
