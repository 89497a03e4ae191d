"""alm-bench report"""

from pathlib import Path

import click

_FORMATS = click.Choice(["csv", "markdown", "latex", "html", "plots"], case_sensitive=False)


@click.command("report", short_help="Rebuild tables, plots and page from stored runs.")
@click.argument("folders", metavar="DIR...", type=Path, nargs=-1, required=True)
@click.option("-o", "--output", type=Path, metavar="DIR", help="Where a merged report goes.  [default: results/merged]")
@click.option("-f", "--format", "formats", type=_FORMATS, multiple=True, help="Repeatable.  [default: the config's]")
def command(folders: tuple[Path, ...], output: Path | None, formats: tuple[str, ...]) -> None:
    """Rebuild the reports of the result folder DIR without solving anything, or merge several folders."""
    from alm_bench.cli.terminal import notify, print_table
    from alm_bench.experiment.runner import rebuild_reports
    from alm_bench.report.summary import summary_rows
    from alm_bench.report.tables import outcome_table

    output = output or (folders[0] if len(folders) == 1 else Path("results", "merged"))
    results = rebuild_reports(folders, output, formats, notify)
    print_table(outcome_table(results, summary_rows(results)))
    notify(f"Reports are in {output}")
