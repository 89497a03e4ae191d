"""alm-bench reproduce"""

from pathlib import Path

import click


@click.command("reproduce", short_help="Show the papers' figures beside ours.")
@click.argument("papers", metavar="[PAPER]...", nargs=-1)
@click.option("-o", "--output", type=Path, metavar="DIR", default="results/reproduce", show_default=True)
def command(papers: tuple[str, ...], output: Path) -> None:
    """Run the experiments of each PAPER, or of all, and show each published figure beside ours.

    The papers are exponential, hyperbolic, generalized-quadratic, sharp and exact-two-sided. The exit status
    is 1 if a figure that should agree does not.
    """
    from alm_bench.cli.terminal import notify
    from alm_bench.papers.reproduction import reproduce

    reproduction = reproduce(papers, output)
    click.echo(reproduction.as_markdown(), nl=False)
    notify(f"{reproduction.tally()} The tables are in {output}")
    if reproduction.failed:
        raise click.exceptions.Exit(1)
