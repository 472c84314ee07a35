"""Ticks read in parts, and ahead, are those of the `trades` view."""

import pytest

from tests.markets import settings_text, simulated_trades
from tests.project import Project
from warehouse import market_data
from warehouse.results import ticks


@pytest.mark.parametrize(("per_query", "per_connection"), [(1, 1), (700, 1500), (10**6, 10**6)])
def test_any_split_and_order_of_reading_gives_the_same_ticks(
    loaded, monkeypatch, per_query, per_connection
):
    project, days, symbols = loaded
    monkeypatch.setattr(market_data, "_TRADES_PER_QUERY", per_query)
    monkeypatch.setattr(ticks, "_TRADES_PER_CONNECTION", per_connection)
    read = ticks.TickReader(project.warehouse.read, symbols, days[1], days[-1])
    for symbol in (*symbols, symbols[1], symbols[0]):
        expected = project.query(
            """SELECT traded_at, price, volume, phase::VARCHAR FROM trades
            WHERE symbol = $symbol AND trade_date >= $day ORDER BY trade_date, trade_number""",
            symbol=symbol,
            day=days[1],
        )
        assert len(expected) > 700
        assert read(symbol).rows() == expected.rows()


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    days, trades = simulated_trades(4, symbols=3, trades_per_day=400)
    project = Project(tmp_path_factory.mktemp("ticks"), settings_text(intraday={}))
    trades.write_csv(project.inbox / "ticks.csv")
    project.ingest()
    return project, days, trades["symbol"].unique().sort(descending=True).to_list()
