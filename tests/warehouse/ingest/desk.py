"""Typed market data, and a warehouse to drop it into."""

import os
from datetime import date, datetime, time, timedelta

import polars as pl

from tests.ingesting import ingest
from tickvar.market.calendar import Calendar
from tickvar.settings import Settings
from warehouse import market_data
from warehouse.connection import Warehouse
from warehouse.frames import query

BANK = "600016.SH"
DAYS = Calendar().between(date(2019, 3, 4), date(2019, 4, 30))
ALWAYS = (date(1990, 1, 1), date(2100, 1, 1))


def at(day, clock):
    return datetime.combine(day, time.fromisoformat(clock))


def trades(symbol=BANK, day=DAYS[0], price=10.0, every=60, wiggle=0.01):
    """An opening print, a trade every so many seconds, and a closing print, at the given price."""
    stamps = [at(day, "09:25")]
    for start, seconds in (("09:30:01", 7199), ("13:00:01", 7019)):
        stamps += [at(day, start) + timedelta(seconds=s) for s in range(0, seconds, every)]
    stamps.append(at(day, "15:00"))
    prices = [round(price + wiggle * (n % 3), 2) for n in range(len(stamps) - 1)]
    return pl.DataFrame(
        {"symbol": symbol, "timestamp": stamps, "price": [*prices, price], "volume": 100}
    )


def week(symbol=BANK, days=4):
    return pl.concat(trades(symbol, day) for day in DAYS[:days])


def minute_bars(symbol=BANK, day=DAYS[0], price=10.0):
    ends = [at(day, h) + timedelta(minutes=m) for h in ("09:30", "13:00") for m in range(1, 121)]
    closes = pl.Series([round(price + 0.01 * (n % 2 == 0), 2) for n in range(240)])
    return pl.DataFrame(
        {"symbol": symbol, "datetime": ends, "open": price, "high": price + 0.02, "low": price}
    ).with_columns(close=closes, volume=100)


def daily_bars(symbol=BANK, closes=(10.0, 10.0, 10.0, 10.0), days=DAYS, **columns):
    return pl.DataFrame(
        {"symbol": symbol, "date": days[: len(closes)], "close": list(closes), **columns}
    )


def between(rows, start, end="23:59"):
    clock = pl.col(rows.columns[1]).dt.time()
    return rows.filter(clock.is_between(time.fromisoformat(start), time.fromisoformat(end)))


def change(rows, where, **values):
    """Sets columns in one row, or in a range of rows."""
    chosen = pl.int_range(pl.len()).is_in([where] if isinstance(where, int) else list(where))
    return rows.with_columns(
        pl.when(chosen).then(pl.lit(value)).otherwise(name).alias(name)
        for name, value in values.items()
    )


def csmar(rows):
    """The trades as the lines of a CSMAR Shanghai file, which numbers them."""
    if "sequence" not in rows.columns:
        rows = rows.with_row_index("sequence", 1)
    return "".join(
        f"{r['symbol'][:6]},{r['timestamp']:%Y%m%d},{r['timestamp']:%F %T}.000,{r['sequence']},1,"
        f"{r['price']:.3f},{r['volume']},{r['price'] * r['volume']:.3f},"
        f"{int((r['timestamp'] - datetime(1970, 1, 1, 8)).total_seconds() * 1000)},"
        "SSE,1,2,B,201000000001\n"
        for r in rows.iter_rows(named=True)
    )


def snapshots(rows):
    """The trades as 3-second ticks: newest first, in lots, three seconds late."""
    return rows.reverse().select(
        timestamp=(pl.col("timestamp") + timedelta(seconds=3)).dt.strftime("%T"),
        price="price",
        volume=pl.col("volume") // 100,
        turnover=(pl.col("price") * pl.col("volume")).round(),
        direction=1,
    )


class Desk:
    """Each file that is dropped is a minute newer than the one before."""

    def __init__(self, folder):
        self.inbox = folder / "inbox"
        self.inbox.mkdir(parents=True)
        self.settings = Settings(warehouse=folder / "tickvar.duckdb", inbox=self.inbox)
        self.warehouse = Warehouse(self.settings.warehouse)
        self._clock = 1_600_000_000

    def configure(self, **tables):
        self.settings = Settings(warehouse=self.settings.warehouse, inbox=self.inbox, **tables)

    def drop(self, name, rows):
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(rows, str) and {"close", "volume"} <= set(rows.columns):
            # The turnover tells the readers that a bar's volume is in shares.
            rows = rows.with_columns(amount=(pl.col("close") * pl.col("volume")).round(2))
        text = rows if isinstance(rows, str) else rows.write_csv(datetime_format="%F %T")
        path.write_text(text, encoding="utf-8")
        self._clock += 60
        os.utime(path, (self._clock, self._clock))
        return path

    def ingest(self, *paths, **options):
        return ingest(self.settings, paths or None, **options)

    def load(self, name, rows):
        self.drop(name, rows)
        return self.ingest()

    def sql(self, text, **parameters):
        with self.warehouse.read() as connection:
            return query(connection, text, **parameters)

    def count(self, table):
        return self.sql(f"SELECT count(*) FROM {table}").item()

    def days(self, *symbols):
        return self.sql(
            """SELECT * REPLACE (
                if(status = 'quarantined', status, 'accepted') AS status,
                problems || if(status = 'quarantined', ' (in ' || paths || ')', '') AS problems)
            FROM symbol_days WHERE kind <> 'minutes' AND symbol IN $s
            ORDER BY symbol, trade_date, kind""",
            s=list(symbols or [BANK]),
        )

    def bars(self, *symbols):
        chosen = "FROM daily_bars WHERE symbol IN $s ORDER BY symbol, trade_date"
        return self.sql(chosen, s=list(symbols or [BANK]))

    def minute_prices(self, *symbols):
        with self.warehouse.read() as connection:
            return market_data.read_minute_prices(connection, symbols, *ALWAYS)

    def ticks(self, symbol=BANK):
        with self.warehouse.read() as connection:
            return market_data.read_ticks(connection, symbol, *ALWAYS)

    def digests(self):
        rows = self.sql("SELECT symbol, trade_date, kind, digest FROM symbol_days").rows()
        return {row[:3]: row[3] for row in rows}
