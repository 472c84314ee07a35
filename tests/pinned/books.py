"""Every measure of a simulated hedged fund, and of a small long-short book.

After raising MODEL_VERSION, `python -m tests.pinned.books` pins them again.
"""

from datetime import date
from pathlib import Path

from flows.cli.stress import stress
from flows.cli.what_if import what_if
from tests.markets import settings_text
from tests.pinned.forecasts import pin
from tests.project import Project
from tickvar.market.calendar import Calendar
from tickvar.simulation.fund import INDEX, write_fund

PINS = Path(__file__).with_suffix(".json")
# The fund trades at the close of April's first day, so that day's run has a trade to explain.
DAYS = Calendar().before(date(2014, 4, 3), 420)

# By table: the columns that name a row, and its figures.
_TABLES = {
    "forecasts": ("run_date, model, level", "var, es, realized_return"),
    "risk_contributions": ("run_date, symbol", "sum(var_contribution), sum(es_contribution)"),
    "risk_sources": ("run_date", "stand_in_share, market_share, uncovered_share"),
    "book_risk": ("measure, horizon, level, window_start", "var, es, stand_in_share"),
    "frozen_holdings": ("symbol, level", "days_frozen, add_on"),
    "stress_replays": ("period, status", "covered_loss, deepest_loss, loss_with_stand_ins"),
    "stress_holdings": ("period, symbol", "period_return, loss, return_with_stand_ins"),
    "var_changes": ("level", "untraded_var, from_trades_yuan, from_market_yuan"),
    "hedge_effects": ("level", "unhedged_var"),
}


def run(folder):
    project = Project(folder)
    fund = write_fund(project.inbox, folder / "positions", DAYS, held_days=30, size=14, seed=5)
    *_, long, short, third = fund.symbols[:7]
    daily = {"window_days": 300}
    project.configure(
        f"[stress.slump]\nstart = {fund.slump[0]}\nend = {fund.slump[1]}\n"
        '[portfolios.fund]\npositions = "positions"\non_missing = "hold"\n'
        f'proxy = "{INDEX}"\ndaily = {{ window_days = 300 }}\n'
        + settings_text(
            {long: 0.7, short: -0.3, third: 0.4}, 'on_missing = "hold"', "pair", daily=daily
        )
    )
    project.ingest()
    project.backfill(DAYS[-3], DAYS[-2])
    for name in project.settings.portfolios:
        project.measure(DAYS[-2], name)
    return project, fund.symbols


def figures(folder):
    project, symbols = run(folder)
    found = {}
    for table, (keys, values) in _TABLES.items():
        rows = project.query(
            f"""SELECT concat_ws(' ', '{table}', portfolio, {keys}) AS name,
                list_filter([{values}]::DOUBLE[], lambda value: value IS NOT NULL) AS figures
            FROM {table} GROUP BY ALL ORDER BY name"""
        )
        found |= {name: row for name, row in rows.rows() if row}
    return found | dict(_asked(project.settings, symbols))


def _asked(settings, symbols):
    """What the two commands that store nothing give."""
    shocks = {"all": -0.05, INDEX: -0.1, symbols[4]: 0.2}
    for held in stress(settings, "fund", {}, shocks, DAYS[-2]).shock.holdings:
        yield f"shock {held.symbol}", [held.loss]
    trade = {symbols[4]: 0.05}, {symbols[5]: -20_000}
    made = what_if(settings, "fund", *trade, DAYS[-2])
    for level, _, var, es in made.after.risk.rows():
        yield f"what-if {level}", [var, es]
    for *_, symbol, _, var, es in made.after.shares.filter(level=0.99).rows():
        yield f"what-if {symbol}", [var, es]


if __name__ == "__main__":
    pin(figures, PINS)
