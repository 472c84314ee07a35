"""`tickvar report`"""

from datetime import datetime
from pathlib import Path

import click

from flows.cli import DATE
from tickvar.errors import UsageError


@click.command()
@click.option("--date", "day", type=DATE, metavar="DATE", help="Default: the newest day.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Default: DATE.html in the reports folder. FILE.xlsx gets a workbook of the tables.",
)
@click.option(
    "--portfolio", "portfolios", multiple=True, metavar="NAME", help="Only this one; may repeat."
)
@click.pass_obj
def command(
    config: Path, day: datetime | None, out: Path | None, portfolios: tuple[str, ...]
) -> None:
    """Write one day's report as a self-contained HTML file or a workbook, and print its path."""
    from tasks.reporting import write_report
    from tickvar.report.workbook import is_report
    from tickvar.settings import load_settings

    # A slip of the hand must not put a page in place of the warehouse or a data file.
    if out is not None and out.exists() and out.suffix.lower() not in (".html", ".htm"):
        if out.suffix.lower() != ".xlsx":
            raise UsageError(
                f"{out} exists and is not an HTML file: name another, ending in .html."
            )
        if not is_report(out):
            raise UsageError(f"{out} exists and is not a workbook of tickvar's: name another.")
    path = write_report(load_settings(config), day.date() if day else None, portfolios, out)
    click.echo(path.absolute())
