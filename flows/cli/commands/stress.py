"""`tickvar stress`"""

import sys
from datetime import datetime
from pathlib import Path

import click

from flows.cli import DATE
from flows.cli.launch import portfolio_option
from tickvar.errors import TickvarError, UsageError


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
    help="A move, like 600016.SH=-10%, HKDCNY.FX=-2%, all=-5%, size=+2%, industry:NAME=-5%, "
    "vol=+50% for implied volatilities, or GOV=+50bp for a yield curve; repeat for several.",
)
@click.option(
    "--propagate", is_flag=True, help="Move what no shock names by its expected move given them."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for another program.")
@click.pass_obj
def command(
    config: Path,
    portfolios: tuple[str, ...],
    day: datetime | None,
    names: tuple[str, ...],
    typed: tuple[str, ...],
    propagate: bool,
    as_json: bool,
) -> None:
    """Replay today's book through past crises, or through shocks of your own."""
    from flows.cli.book_json import stress_json
    from flows.cli.stress import stress
    from flows.cli.stress_text import describe_stress
    from tickvar.book.typed import parse_shocks
    from tickvar.factor_model.factors import MARKET, STYLES
    from tickvar.messages.language import _, speaking
    from tickvar.messages.phrase import told
    from tickvar.pipeline.stress import Stress, check_shocks_apply, named_periods
    from tickvar.settings import load_settings

    settings, shocks = load_settings(config), parse_shocks(typed, (MARKET.name, *STYLES))
    if propagate and not shocks:
        raise UsageError("--propagate needs a shock, such as --shock 000852.SH=-10%.")
    periods = named_periods(names, settings.periods, bool(shocks))
    chosen = day.date() if day else None
    outcomes: dict[str, Stress | TickvarError] = {}
    for name in settings.select(portfolios):
        try:
            outcomes[name] = stress(settings, name, periods, shocks, chosen, as_json, propagate)
        except UsageError:
            raise
        except TickvarError as error:
            with speaking("en" if as_json else settings.language):
                click.echo(_("Error: {name}: {cause}", name=name, cause=told(str(error))), err=True)
            outcomes[name] = error
    made = [outcome for outcome in outcomes.values() if isinstance(outcome, Stress)]
    failed = len(made) < len(outcomes)
    if not failed and not propagate:
        check_shocks_apply(shocks, (result.book for result in made))
    if as_json:
        click.echo(stress_json(outcomes))
    elif made:
        with speaking(settings.language):
            click.echo("\n\n".join(map(describe_stress, made)))
    if failed:
        sys.exit(1)
