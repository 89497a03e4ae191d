"""alm-bench init"""

import os
import shlex
from pathlib import Path

import click

from alm_bench.errors import InputError


@click.command("init", short_help="Write a config and a problem file to start from.")
@click.argument("folder", metavar="[DIR]", type=Path, default=Path())
def command(folder: Path) -> None:
    """Start an experiment of your own: write a commented config.yaml and problem.yaml to DIR (by default, here)."""
    starters = sorted((Path(__file__).parent / "starter").glob("*.yaml"))
    for starter in starters:
        if os.path.lexists(folder / starter.name):
            raise InputError("this file exists already, so nothing was written", folder / starter.name)

    folder.mkdir(parents=True, exist_ok=True)
    for starter in starters:
        copy = folder / starter.name
        copy.write_bytes(starter.read_bytes())
        click.echo(copy)
    config = shlex.quote(str(folder / "config.yaml"))
    click.echo(f"Next: alm-bench run {config}", err=True)
