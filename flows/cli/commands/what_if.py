"""`tickvar what-if`"""

import sys
from datetime import datetime
from pathlib import Path

import click

from flows.cli import DATE


@click.command()
@click.option("--portfolio", metavar="NAME", help="Needed where the settings name several.")
@click.option("--date", "day", type=DATE, metavar="DATE", help="Default: the newest day with data.")
@click.option(
    "--weight",
    "weights",
    multiple=True,
    metavar="SYMBOL=CHANGE",
    help="Add to a weight, like 600016.SH=+10% or 600016.SH=-0.1; repeat for several.",
)
@click.option(
    "--shares",
    multiple=True,
    metavar="SYMBOL=CHANGE",
    help="Buy or sell shares or contracts, like 600016.SH=-5000; repeat for several.",
)
@click.option(
    "--hedge",
    metavar="CONTRACT",
    help="Also trade the number of this future, like IC2009.CFX, that gives the least VaR.",
)
@click.option("--horizon", metavar="HORIZON", help="Default: 1d, else the first intraday one.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for another program.")
@click.pass_obj
def command(
    config: Path,
    portfolio: str | None,
    day: datetime | None,
    weights: tuple[str, ...],
    shares: tuple[str, ...],
    hedge: str | None,
    horizon: str | None,
    as_json: bool,
) -> None:
    """Show the headline VaR, ES and contributions before and after a trade. Stores nothing."""
    if not (weights or shares or hedge):
        raise click.UsageError("Give the trade with --weight or --shares, or name a --hedge.")
    from tickvar.book.typed import parse_contract, parse_shares, parse_weights
    from tickvar.settings import load_settings
    from tickvar.settings.derived import ACTIVE

    settings, changes = load_settings(config), (parse_weights(weights), parse_shares(shares))
    contract = parse_contract(hedge) if hedge else None
    name, *others = settings.select([portfolio] if portfolio else None)
    if others not in ([], [name + ACTIVE]):  # A trade is the fund's, unless it is told otherwise.
        raise click.UsageError(f"Choose with --portfolio: {', '.join([name, *others])}.")

    from flows.cli.book_json import what_if_json
    from flows.cli.what_if import what_if
    from flows.cli.what_if_text import describe_what_if
    from tickvar.messages.language import speaking

    made = what_if(settings, name, *changes, day.date() if day else None, horizon, contract)
    with speaking("en" if as_json else settings.language):
        click.echo(what_if_json(made) if as_json else describe_what_if(made))
    if made.before.missing or made.after.missing:
        sys.exit(1)
