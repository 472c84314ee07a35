"""`tickvar inspect`: what a file holds, without loading it."""

import sys
from datetime import datetime
from pathlib import Path

import click

from flows.cli import DATE


@click.command()
@click.argument(
    "paths", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option("--symbol", help="For files that name no symbol, like 600016.SH.")
@click.option("--date", "day", type=DATE, help="For files that give only times of day.")
@click.option("--market", help="SH, SZ or BJ, for codes that two exchanges use.")
@click.option("--all", "everything", is_flag=True, help="List every symbol-day of a long file.")
@click.pass_context
def command(
    context: click.Context,
    paths: tuple[Path, ...],
    symbol: str | None,
    day: datetime | None,
    market: str | None,
    everything: bool,
) -> None:
    """Show the layout and contents of files, folders or archives. Loads nothing."""
    from tickvar.errors import ReadError
    from tickvar.messages.language import _, speaking
    from tickvar.messages.phrase import told
    from tickvar.readers.discovery import discover
    from tickvar.readers.overview import describe_table
    from tickvar.readers.positions.api import describe as describe_positions
    from tickvar.readers.table import POSITIONS_LAYOUT
    from tickvar.settings import load_settings
    from tickvar.settings.reading import Reading

    config: Path = context.obj
    named = context.find_root().get_parameter_source("config") != click.core.ParameterSource.DEFAULT
    settings = load_settings(config) if named or config.exists() else None
    reading = settings.reading if settings else Reading()
    reading = reading.with_options(symbol=symbol, date=day and day.date(), market=market)
    found = refused = 0
    described: set[Path] = set()
    for source in discover(paths, reading):
        gap = "\n" if found else ""
        found += 1
        try:
            table = source.open()
            if table.layout != POSITIONS_LAYOUT:
                click.echo(f"{gap}{source.path}\n{describe_table(table, everything)}")
                continue
            # The sheets of a workbook, or the members of an archive, are described together.
            file = next(p for p in (Path(source.path), *Path(source.path).parents) if p.exists())
            if file not in described:
                described.add(file)
                click.echo(f"{gap}{describe_positions(file, reading=reading)}")
        except ReadError as error:
            refused += 1
            with speaking(settings.language if settings else "en"):
                cause = _("Refused. {cause}", cause=told(str(error)))
            click.echo(f"{gap}{source.path}\n{cause}", err=True)
    if not found:
        raise ReadError("There is no file to read: hidden and unfinished ones are passed over.")
    if refused:
        sys.exit(1)
