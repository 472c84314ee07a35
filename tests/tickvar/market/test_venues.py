import duckdb
import polars as pl
import pytest

from tickvar.market import venues
from tickvar.market.venues import of_venue_sql, on_mainland_exchange_sql, stock_market_of, venue_of

VENUE_OF = {
    "600016.SH": venues.MAINLAND,
    "IC2009.CFX": venues.MAINLAND,
    "T2503.CFX": venues.TREASURY_FUTURES,
    "TS2503.CFX": venues.TREASURY_FUTURES,
    "TA2305.ZCE": venues.COMMODITIES,
    "RB2505.SHF": venues.COMMODITIES,
    "GOV-10Y.YLD": venues.YIELDS,
    "240011.IB": venues.INTERBANK,
    "00700.HK": venues.HONG_KONG,
}
SYMBOLS = pl.DataFrame({"symbol": list(VENUE_OF)})


def chosen(condition):
    """By DuckDB, with which polars must agree."""
    rows = duckdb.execute(f"FROM unnest(?) t(symbol) WHERE {condition}", [list(VENUE_OF)])
    found = [symbol for (symbol,) in rows.fetchall()]
    assert SYMBOLS.filter(pl.sql_expr(condition))["symbol"].to_list() == found
    return found


@pytest.mark.parametrize("venue", dict.fromkeys(VENUE_OF.values()), ids=lambda venue: venue.name)
def test_sql_and_python_agree_on_a_symbol_s_venue(venue):
    expected = [symbol for symbol, own in VENUE_OF.items() if own is venue]
    assert chosen(of_venue_sql(venue)) == expected
    assert [symbol for symbol in VENUE_OF if venue_of(symbol) is venue] == expected


def test_other_futures_have_the_mainland_s_days_and_no_stock_market():
    assert chosen(on_mainland_exchange_sql()) == list(VENUE_OF)[:6]
    assert list(filter(stock_market_of, VENUE_OF)) == ["600016.SH", "IC2009.CFX", "00700.HK"]
