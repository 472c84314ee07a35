"""`tickvar stress`"""

import sys
from datetime import datetime
from pathlib import Path

import click

from flows.cli import DATE
from flows.cli.launch import portfolio_option
from tickvar.errors import TickvarError, UsageError, suggest


@click.command()
@portfolio_option
@click.option("--date", "day", type=DATE, metavar="DATE", help="Default: the newest day with data.")
@click.option(
    "--period",
    "names",
    multiple=True,
    metavar="NAME",
    help="Only this period; repeat for several. Default: all, unless a shock is given.",
)
@click.option(
    "--shock",
    "typed",
    multiple=True,
    metavar="SYMBOL=MOVE",
    help="A move in price, like 600016.SH=-10% or all=-5%; repeat for several.",
)
@click.pass_obj
def command(
    config: Path,
    portfolios: tuple[str, ...],
    day: datetime | None,
    names: tuple[str, ...],
    typed: tuple[str, ...],
) -> None:
    """Replay today's book through past crises, or through shocks of your own."""
    from flows.cli.book_text import describe_stress
    from flows.cli.stress import stress
    from tickvar.book.typed import ALL, parse_shocks
    from tickvar.market.contracts import index_of
    from tickvar.settings import load_settings

    settings, shocks = load_settings(config), parse_shocks(typed)
    for name in names:
        if name not in settings.periods:
            raise UsageError(f"Unknown period {name!r}: {suggest(name, settings.periods)}")
    periods = {
        name: settings.periods[name] for name in names or (() if shocks else settings.periods)
    }
    made, failed = [], False
    for name in settings.select(portfolios):
        try:
            made.append(stress(settings, name, periods, shocks, day.date() if day else None))
        except UsageError:
            raise
        except TickvarError as error:
            click.echo(f"Error: {name}: {error}", err=True)
            failed = True
    held = sorted(
        {symbol for result in made for symbol in (*result.book.symbols, *result.book.factors)}
    )
    for symbol in shocks if held and not failed else ():
        if symbol not in (ALL, *held, *map(index_of, held)):
            raise UsageError(f"{symbol} is shocked but not held: {suggest(symbol, held)}")
    if made:
        click.echo("\n\n".join(map(describe_stress, made)))
    if failed:
        sys.exit(1)
