"""Keeps the table `factor_series` in step with the accepted bars and the loaded terms."""

import json
from datetime import UTC, date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.estimation.identity import MODEL_VERSION, digest
from tickvar.market.factor_series import LOOKBACK, SeriesMaker
from tickvar.market.terms import Terms
from tickvar.pricing.series import MAKERS
from warehouse.connection import transaction
from warehouse.frames import insert, query, registered
from warehouse.results.bars import read_prices
from warehouse.terms import read_terms

_MAKERS_USED = "SELECT DISTINCT maker FROM internal.factor_series_inputs"
_INPUTS = """SELECT trade_date, md5(bit_xor(hash(symbol, digest, status, terms))::VARCHAR) AS digest
FROM internal.joined_days JOIN incoming_terms USING (symbol) WHERE kind = 'daily' GROUP BY ALL"""
# A row that is as it was keeps the moment of its last change.
_REPLACE = """CREATE TEMP TABLE renewed AS
SELECT new.*, $maker AS maker, coalesce(old.changed_at, $now) AS changed_at
FROM (SELECT *, md5(json_array(level, move)) AS digest FROM made) new
LEFT JOIN factor_series old USING (symbol, trade_date, digest)"""


def renew_factor_series(connection: DuckDBPyConnection) -> None:
    """Works each maker's series out again, from the first day on which its inputs have changed."""
    terms = read_terms(connection)
    loaded = connection.execute("SELECT DISTINCT symbol FROM day_bars").fetchall()
    symbols = [*(symbol for (symbol,) in loaded), *terms.loaded]
    made_before = {name for (name,) in connection.execute(_MAKERS_USED).fetchall()}
    for maker in MAKERS:
        if (read := maker.reads(symbols, terms)) or maker.name in made_before:
            _renew(connection, maker, read, terms)


def _renew(
    connection: DuckDBPyConnection, maker: SeriesMaker, symbols: list[str], terms: Terms
) -> None:
    stated = (json.dumps(terms.loaded.get(symbol), default=str) for symbol in symbols)
    each = {"symbol": symbols, "terms": [digest(own, MODEL_VERSION) for own in stated]}
    with registered(
        connection, "incoming_terms", pl.DataFrame(each, dict.fromkeys(each, pl.String))
    ):
        inputs = query(connection, _INPUTS)
    sql = "SELECT trade_date, digest FROM internal.factor_series_inputs WHERE maker = $maker"
    changed = pl.concat([inputs, query(connection, sql, maker=maker.name)]).unique(keep="none")
    if changed.is_empty():
        return
    since: date = min(changed["trade_date"])
    made = maker.make(read_prices(connection, symbols, since - LOOKBACK), terms)
    made = made.filter(pl.col("trade_date") >= since).select(
        "symbol", "trade_date", "level", "move"
    )
    now = datetime.now(UTC).replace(tzinfo=None)
    with transaction(connection), registered(connection, "made", made.fill_nan(None)):
        connection.execute(_REPLACE, {"maker": maker.name, "now": now})
        for table in ("factor_series", "internal.factor_series_inputs"):
            sql = f"DELETE FROM {table} WHERE maker = ? AND trade_date >= ?"
            connection.execute(sql, [maker.name, since])
        connection.execute("INSERT INTO factor_series BY NAME FROM renewed; DROP TABLE renewed")
        inputs = inputs.filter(pl.col("trade_date") >= since).with_columns(maker=pl.lit(maker.name))
        insert(connection, "internal.factor_series_inputs", inputs)
