"""Reads the record of sign-offs. It imports no frame library."""

from datetime import date

from duckdb import DuckDBPyConnection

from tickvar.limits.sign_off import SignOff


def sign_offs_of(connection: DuckDBPyConnection, name: str, day: date) -> tuple[SignOff, ...]:
    """Those of the day, and of each earlier day whose newest is superseded. Oldest first."""
    if not connection.execute("FROM internal.signatures LIMIT 1").fetchall():
        return ()
    rows = connection.execute(
        """SELECT sign_off_id, portfolio, trade_date, signed_by, signed_at, note, superseded
        FROM sign_offs WHERE portfolio = $name AND trade_date <= $day
        QUALIFY trade_date = $day
            OR (superseded AND sign_off_id = max(sign_off_id) OVER (PARTITION BY trade_date))
        ORDER BY trade_date, sign_off_id""",
        {"name": name, "day": day},
    ).fetchall()
    return tuple(SignOff(*row) for row in rows)
