"""`python -m tests.promises.make_release_project REVISION` writes `REVISION.tar.xz`.

It holds a small project as that revision left it: the settings, the warehouse, a summary of each
documented table, and in `later/` the next day's files. All prices are simulated.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import duckdb
import polars as pl

from tests.promises.release_funds import add_funds
from tests.promises.releases import FIRST, RELEASES, summary

HOME = "/home/analyst/risk"  # where the warehouse says that its files were

SETTINGS = """\
[portfolios.banks]
weights = { "600016.SH" = 0.6, "600036.SH" = 0.4 }
value = 10_000_000
levels = [0.95, 0.99]
intraday = { window_days = 3 }
daily = { window_days = 250, models = ["headline", "historical", "gjr+evt+dynamic-cvine"] }

[portfolios.desk]
positions = "positions.csv"
on_missing = "hold"
daily = { window_days = 250 }

[stress.summer-2013]
start = 2013-06-03
end = 2013-06-27
"""
POSITIONS = "date,symbol,shares\n2014-03-03,600016.SH,200000\n2014-03-03,601166.SH,120000\n"
BARS = "symbol,date,open,high,low,close,volume\n"
MINUTES = "symbol,datetime,open,high,low,close,volume\n"
TICKS = "symbol,timestamp,price,volume\n"


def main(revision):
    release = RELEASES[revision]
    with tempfile.TemporaryDirectory() as scratch:
        source, project, packed = (Path(scratch).resolve() / n for n in ("code", "risk", "packed"))
        archived = subprocess.run(["git", "archive", revision], capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archived.stdout)) as archive:
            archive.extractall(source, filter="data")

        def tickvar(folder, *arguments, status=0):
            done = subprocess.run(
                [sys.executable, "-c", "from flows.cli import main; main()", *arguments],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": str(source), "LOGNAME": "analyst"},
            )
            assert done.returncode == status, arguments

        (packed / "later").mkdir(parents=True)
        project.mkdir()
        write_inbox(tickvar, project, packed / "later")
        work(tickvar, project)
        if release != FIRST:
            add_funds(tickvar, project, packed / "later")
            shutil.copytree(project / "funds", packed / "funds")
        correct_late(tickvar, project)
        for name in ("tickvar.toml", "positions.csv"):
            shutil.copy(project / name, packed)
        inputs = sorted(path.name for path in packed.iterdir())
        rehome(project / "tickvar.duckdb", packed / "tickvar.duckdb", str(project))
        tickvar(packed, "export", str(project / "export"))
        tables = {
            t: summary(pl.read_parquet(project / f"export/{t}.parquet")) for t in release.tables
        }
        print("Empty tables:", [name for name, table in tables.items() if not table["count"]])
        (packed / "tables.json").write_text(json.dumps(tables, indent=1))
        assert scratch.encode() not in (packed / "tickvar.duckdb").read_bytes()
        with tarfile.open(release.archive, "w:xz", preset=9) as archive:
            for name in (*inputs, "tickvar.duckdb", "tables.json"):
                archive.add(packed / name, name, filter=anonymous)


def write_inbox(tickvar, project, later):
    """Ticks of 3 to 10 March 2014, daily bars before them, and a bad day of each kind."""
    (project / "tickvar.toml").write_text(SETTINGS)
    (project / "positions.csv").write_text(POSITIONS)
    sizes = "--symbols 3 --days 7 --trades-per-day 700 --history-days 280"
    tickvar(project, "simulate", "inbox", *sizes.split())
    inbox = project / "inbox"
    for path in inbox.glob("SHL2_*"):
        lines = path.read_text().splitlines(keepends=True)
        # One stock is suspended on the last day.
        lines = [line for line in lines if not line.startswith("601166,20140310,")]
        path.write_text("".join(line for line in lines if ",20140311," not in line))
        next_day = later / path.name.replace("201403", "20140311")
        next_day.write_text("".join(line for line in lines if ",20140311," in line))
    history = pl.read_csv(inbox / "TRD_Dalyr.csv", infer_schema=False)
    # It is also listed later than the others.
    unlisted = (pl.col("Stkcd") == "601166") & (pl.col("Trddt") < "2013-01-21")
    history.filter(~unlisted).write_csv(inbox / "TRD_Dalyr.csv")
    clock = [f"{hour}:{minute:02}:00" for hour in (10, 14) for minute in range(60)]
    good = [f"600000.SH,2014-03-06 {time},9.50,9.51,9.49,9.50,100\n" for time in clock]
    bad = [f"600000.SH,2014-03-07 {time},9.50,9.51,9.49,9.70,100\n" for time in clock]
    (inbox / "minutes.csv").write_text(MINUTES + "".join(good + bad))
    (inbox / "bars.csv").write_text(BARS + "600028.SH,2014-03-06,5.00,5.05,4.95,6.00,100\n")
    off_grid = [
        f"600030.SH,2014-03-0{day} {time},{'10.005' if time == clock[9] else '10.00'},100\n"
        for day in (6, 7)
        for time in clock
    ]
    (inbox / "ticks.csv").write_text(TICKS + "".join(off_grid))


def work(tickvar, project):
    """A backfill, a release, a change that replaces forecasts, and a study."""
    tickvar(project, "backfill", "--start", "2014-03-06", "--end", "2014-03-10", status=1)
    tickvar(project, "release", "600030.SH", "2014-03-06", "--reason", "The vendor confirms it.")
    (project / "positions.csv").write_text(POSITIONS.replace("120000", "150000"))
    tickvar(project, "run")
    dates = "--start 2013-06-03 --split 2014-03-07 --end 2014-03-10"
    tickvar(project, "study", "banks", *dates.split())


def correct_late(tickvar, project):
    """Leaves `desk` stale."""
    (project / "inbox" / "late.csv").write_text(
        "symbol,date,close\n601166.SH,2014-03-05," + close_of(project, "601166.SH", "2014-03-05")
    )
    tickvar(project, "ingest")


def close_of(project, symbol, day):
    """A tick above the stored close."""
    with duckdb.connect(project / "tickvar.duckdb", read_only=True) as connection:
        query = "SELECT close FROM daily_bars WHERE symbol = ? AND trade_date = ?"
        return f"{connection.execute(query, [symbol, day]).fetchone()[0] + 0.01:.2f}\n"


def rehome(written, copy, folder):
    """Copies the warehouse with `HOME` for its folder. The copy keeps no trace of the old text."""
    with duckdb.connect(written) as connection:
        columns = connection.execute(
            """SELECT schema_name, table_name, column_name
            FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)
            WHERE data_type = 'VARCHAR'"""
        ).fetchall()
        for schema, table, column in columns:
            connection.execute(
                f"""UPDATE {schema}.{table} SET "{column}" = replace("{column}", $old, $new)
                WHERE contains("{column}", $old)""",
                {"old": folder, "new": HOME},
            )
        tags = connection.execute(
            "SELECT tags FROM duckdb_databases() WHERE database_name = 'tickvar'"
        ).fetchone()[0]
        version = tags["storage_version"].rstrip("+")
        connection.execute(f"ATTACH '{copy}' AS copied (STORAGE_VERSION '{version}')")
        connection.execute("COPY FROM DATABASE tickvar TO copied")


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    main(sys.argv[1])
