"""Keeps the table `securities` in step with the files of securities that were loaded."""

from duckdb import DuckDBPyConnection

from tickvar.market.term_columns import TERM_COLUMNS

ROWS_TABLE = "internal.security_rows"
_FIELDS = ("name", "industry", "listed_on", "former_symbol", *TERM_COLUMNS)


def refresh_securities(connection: DuckDBPyConnection) -> None:
    """Takes each field from the newest file that has it.

    A symbol is judged again if its listing date or its coupons changed, or a name with ST in it
    came or went.
    """
    newest = ", ".join(
        f"first(given.{name} ORDER BY modified_ns DESC, path DESC, file_id DESC, line DESC) "
        f"FILTER (given.{name} IS NOT NULL) AS {name}"
        for name in _FIELDS
    )
    connection.execute(
        f"""CREATE TEMPORARY TABLE newest AS SELECT symbol, {newest}
        FROM {ROWS_TABLE} AS given JOIN source_files USING (file_id) GROUP BY symbol;

        INSERT INTO pending_days
        SELECT symbol, min(trade_date), 'daily' FROM day_bars WHERE symbol IN (
            SELECT symbol FROM newest FULL JOIN securities USING (symbol)
            WHERE newest.listed_on IS DISTINCT FROM securities.listed_on
                OR newest.coupon_schedule IS DISTINCT FROM securities.coupon_schedule
                OR (newest.name IS DISTINCT FROM securities.name
                    AND regexp_matches(concat(newest.name, securities.name), '(?i)ST|ＳＴ'))
        ) GROUP BY symbol;

        DELETE FROM securities;
        INSERT INTO securities BY NAME FROM newest ORDER BY symbol;
        DROP TABLE newest"""
    )
