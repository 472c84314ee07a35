"""`tickvar demo`"""

from datetime import date
from pathlib import Path
from shlex import quote

import click

from flows.cli.launch import launch_days
from tickvar.errors import UsageError

_MARK = "# The data in this folder is simulated.\n"
_WINDOW_DAYS, _TICK_DAYS, _HISTORY_DAYS = 18, 6, 1020
# It writes a year of sheets, and backfills only the last months, so that it ends soon.
_SHEET_DAYS, _BACKTEST_DAYS, _SEED = 251, 81, 1
_FIRM = """
[portfolios.fund]               # small shares, Hong Kong shares and convertibles; futures and puts
positions = "positions"         # its valuation sheets
on_missing = "hold"
proxy = "{index}"
daily = {{}}

[portfolios.fund.limits]
var = {{ bound = 0.025, warning = 0.02 }}
issuer = {{ bound = 0.10, warning = 0.09 }}
net_exposure = 0.50
slow_to_sell = 0.15

[portfolios.enhanced]           # an index-enhanced fund
positions = "enhanced"
benchmark = "{index}"
daily = {{}}

[portfolios.enhanced.limits]
tracking_error = {{ bound = 0.06, warning = 0.05 }}
industry = 0.30
stress = {{ simulated-slump = 0.35 }}

[portfolios.firm]               # their total
members = ["fund", "enhanced"]
proxy = "{index}"
daily = {{}}
limits = {{ var = 0.03 }}

[stress.simulated-slump]
start = {slump[0]}
end = {slump[1]}
"""
_NEXT = """
Open the report. Then activate the environment (source .venv/bin/activate), and in {folder} try:
  tickvar what-if --portfolio fund --weight {symbol}=-3%   # a sale that ends the breach
  tickvar sign --date {day} --portfolio fund --by me --note "We sell tomorrow."
  tickvar stress --portfolio fund --shock {index}=-10% --propagate
  tickvar watch --replay {day} --speed 120            # the banks' day, played live
  tickvar backfill --start {first} --end {day}     # a whole year's backtest
  tickvar sql "FROM backtests LIMIT 5"                     # any table
  tickvar serve                                            # the schedule and the Prefect UI
For your own files, follow docs/tutorial.md."""


@click.command()
@click.argument(
    "folder", type=click.Path(file_okay=False, path_type=Path), default="demo", metavar="[DIR]"
)
def command(folder: Path) -> None:
    """Write simulated files and settings, and run everything on them."""
    config = (folder / "tickvar.toml").absolute()
    is_demo = config.exists() and config.read_bytes().startswith(_MARK.encode())
    # Simulated prices under real codes must never reach a real warehouse.
    own = ("tickvar.toml", "tickvar.duckdb", "inbox", "positions", "enhanced")
    if not is_demo and any((folder / name).exists() for name in own):
        raise UsageError(f"{folder} holds a project that is not a demo: name another folder.")
    click.echo(f"Writing SIMULATED files of a small firm to {folder}: no price is real.")
    days = write_demo(config)
    launch_days("backfill_flow", config, (), start=days[-_BACKTEST_DAYS], end=days[-1])
    if _has_an_earlier_fund(config.read_text(encoding="utf-8")):
        click.echo("\nThis folder keeps an earlier release's fund. For the firm, name another.")
        return
    from tickvar.simulation.firm_market import HONG_KONG, INDEX

    names = {"symbol": HONG_KONG[0], "index": INDEX, "first": days[-_SHEET_DAYS], "day": days[-1]}
    click.echo(_NEXT.format(folder=quote(str(folder)), **names))


def write_demo(config: Path, trades_per_day: int | None = None) -> list[date]:
    """Gives every day with data. Settings that are there are added to."""
    from tickvar.market.calendar import Calendar
    from tickvar.settings.starter import starter_settings
    from tickvar.simulation.files import write_market
    from tickvar.simulation.firm import write_sheets
    from tickvar.simulation.firm_market import INDEX, firm_market

    config.parent.mkdir(parents=True, exist_ok=True)
    if not config.exists():
        settings = starter_settings().replace('"fhs"]', '"fhs", "isivar"]', 1)
        window = f"window_days = {_WINDOW_DAYS}\n"
        settings = settings.replace(window, f"{window}min_history_days = {_WINDOW_DAYS}\n", 1)
        config.write_text(f"{_MARK}simulated = true\n{settings}", encoding="utf-8")
    inbox, positions = config.with_name("inbox"), config.with_name("positions")
    ticks = write_market(
        inbox,
        symbols=3,
        days=_WINDOW_DAYS + _TICK_DAYS,
        seed=_SEED,
        trades_per_day=trades_per_day,
        history_days=_HISTORY_DAYS,
        overwrite=True,
    )
    days = [*Calendar().before(ticks.days[0], _HISTORY_DAYS), *ticks.days]
    if _has_an_earlier_fund(settings := config.read_text(encoding="utf-8")):
        return days
    market = firm_market(days, _SEED)
    market.write(inbox)
    write_sheets(market, positions, config.with_name("enhanced"), _SHEET_DAYS, _SEED)
    if "[portfolios.fund]" not in settings:
        # Before the first portfolio, so that the report opens with the fund.
        top, first, rest = settings.partition("\n[portfolios.")
        added = _FIRM.format(index=INDEX, slump=market.slump)
        config.write_text(top + added + first + rest, encoding="utf-8")
    return days


def _has_an_earlier_fund(settings: str) -> bool:
    """An earlier release's demo has a fund and no firm. Its positions go with its own prices."""
    return "[portfolios.fund]" in settings and "[portfolios.firm]" not in settings
