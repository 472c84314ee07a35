"""Reading alone: one large CSMAR file, and many small files of 3-second ticks."""

import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmarks.row import Row, best_seconds
from tickvar.readers.discovery import discover
from tickvar.settings.reading import Reading

_TRADES, _BLOCK, _FILES = 3_000_000, 100_000, 500


def _read(path: Path) -> int:
    sources = discover([path], Reading())
    return sum(len(batch) for source in sources for batch in source.open().batches())


def _clock(second: int) -> str:
    return f"{10 + second // 3600}:{second // 60 % 60:02}:{second % 60:02}"


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "SHL2_TRANSACTION_600016_201403.csv"), Path(folder, "600977")
        with large.open("w") as file:
            block = "".join(
                f"600016,201403DD,2014-03-DD {_clock(row // 20)}.{row % 20 * 50:03},{row + 1},1,"
                "7.550,300,2265.000,1393810200120,SSE,161622,26852,B,201000000001\n"
                for row in range(_BLOCK)
            )
            for day in range(_TRADES // _BLOCK):
                file.write(block.replace("DD", f"{day + 1:02}"))
        small.mkdir()
        ticks = "".join(f"{_clock(3 * row)},14.85,10,14850,1\n" for row in range(1500, 0, -1))
        for day in range(_FILES):
            path = small / f"{date(2018, 1, 1) + timedelta(day)}.csv"
            path.write_text("timestamp,price,volume,turnover,direction\n" + ticks)
        return [
            Row(
                f"Hash and parse {_TRADES:,} CSMAR trades",
                best_seconds(lambda: _read(large), repeats=2),
            ),
            Row(
                f"Hash and parse {_FILES} files of 1,500 ticks",
                best_seconds(lambda: _read(small), repeats=2),
            ),
        ]
