"""Whole commands on simulated ticks, with a Prefect server already up."""

import shutil
from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.projects import Cost, Project, scratch
from benchmarks.row import Row
from tickvar.market.calendar import Calendar
from tickvar.simulation.files import write_market

WINDOW, YEAR, MONTH = 18, 244, 24
_MEMORY = "under 2 GB"


def measure() -> Iterator[Row]:
    with scratch() as folder:
        _market(Project(folder / "warm-up"), 3, WINDOW + 1, trades_per_day=2000)
        Project(folder / "warm-up").run("run")
        yield _study(Project(folder / "study"))
        yield from _backfills(folder)
        yield from _assets(folder)


def _market(project: Project, symbols: int, days: int, **options: object) -> list[date]:
    intraday = options.pop("intraday", {})
    written = write_market(project.inbox, symbols, days, 1, **options)
    project.configure(written.symbols, intraday=intraday)
    return written.days


def _row(work: str, cost: Cost, target: str = "", note: str = "", **baseline: object) -> Row:
    usage = f"{cost.cpu_seconds / cost.seconds:.1f} cores, {cost.peak_megabytes:,.0f} MB"
    return Row(work, cost.seconds, target=target, note=f"{usage}; {note}".rstrip("; "), **baseline)


def _study(project: Project) -> Row:
    paper = {"horizons": ["event"], "threshold_ticks": 1, "models": ["isivar"]}
    days = _market(project, 3, 21, trades_per_day=25_500, intraday=paper)
    cost = project.run("study", "book", "--start", days[0], "--split", days[18], "--end", days[-1])
    return _row("Paper 1's study, 1.6 million trades, files to report", cost, "25 s", _stages(cost))


def _backfills(folder: Path) -> Iterator[Row]:
    month, year = Project(folder / "month"), Project(folder / "year")
    costs = {}
    for project, count in ((month, MONTH), (year, YEAR)):
        days = _market(project, 3, WINDOW + count)
        span = ("backfill", "--start", days[WINDOW], "--end", days[-1])
        ingest, backfill = project.run("ingest"), project.run(*span)
        stages = _stages(backfill)
        idle = project.run(*span)
        costs[count] = ingest, backfill, _next_day(project, days[-1])
    (ingest_month, backfill_month, (run_month, _)), (ingest, backfill, (run, run_stages)) = (
        costs.values()
    )
    tenfold = f"12x at most, {_MEMORY}"
    for work, cost, tenth, target, note in (
        (f"Ingest, {WINDOW + YEAR} days", ingest, ingest_month, _MEMORY, ""),
        (f"Backfill, {YEAR} days", backfill, backfill_month, f"240 s, {tenfold}", stages),
        ("Daily run, new files, a year stored", run, run_month, "10 s, 1.5x at most", run_stages),
    ):
        yield _row(
            work, cost, target, note, baseline="with a month", baseline_seconds=tenth.seconds
        )
    # No memory figure for small commands: a child's peak starts from that of this process.
    yield Row("The same backfill, nothing stale", idle.seconds, target="5 s")
    for command in (["--help"], ["status"], ["sql", "SELECT count(*) FROM forecasts"], ["report"]):
        yield Row(
            f"`tickvar {command[0]}`", year.run(*command, may_fail=True).seconds, target="1 s"
        )
    shutil.rmtree(year.folder)


def _next_day(project: Project, last: date) -> tuple[Cost, str]:
    day = Calendar().after(last)
    trades = project.query(f"FROM trades WHERE trade_date = '{last}' ORDER BY symbol, trade_number")
    # The last day again, so that the new one opens within its price limit.
    trades.select(
        "symbol", "price", "volume", timestamp=trades["traded_at"] + (day - last)
    ).write_csv(project.inbox / "new.csv")
    cost = project.run("run")
    return cost, _stages(cost)


def _assets(folder: Path) -> Iterator[Row]:
    """A run on files that are already loaded."""
    fewer = None
    for symbols, trades, target in (
        (3, 2500, ""),
        (3, 25_000, ""),
        (50, 25_000, "60 s"),
        (300, 2500, ""),
    ):
        project = Project(folder / "assets")
        _market(project, symbols, WINDOW + 1, trades_per_day=trades, intraday={"horizons": ["5m"]})
        project.run("ingest")
        cost = project.run("run")
        work = f"Daily run, 5m, {symbols} stocks x {trades:,} trades a day"
        if (symbols, trades) == (3, 25_000) and fewer:
            tenth = {"baseline": "a tenth of the trades", "baseline_seconds": fewer.seconds}
            yield _row(work, cost, "12x at most", **tenth)
        elif fewer:
            yield _row(work, cost, f"{target}, {_MEMORY}".lstrip(", "), _stages(cost))
        fewer = cost
        shutil.rmtree(project.folder)


def _stages(cost: Cost) -> str:
    """Each kind of task's share of the newest flow run's task time, as Prefect recorded it."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.client.schemas.sorting import FlowRunSort

    from tasks.compute import STAGES

    seconds: Counter[str] = Counter()
    with get_client(sync_client=True) as client:
        [run] = client.read_flow_runs(sort=FlowRunSort.START_TIME_DESC, limit=1)
        chosen, offset = FlowRunFilter(id={"any_": [run.id]}), 0
        while tasks := client.read_task_runs(flow_run_filter=chosen, limit=200, offset=offset):
            offset += len(tasks)
            for task in tasks:
                last_word = task.name.split()[-1]
                kind = last_word if last_word in STAGES else task.task_key.split("-")[0]
                seconds[kind] += task.total_run_time.total_seconds()
    shares = (f"{name} {spent / seconds.total():.0%}" for name, spent in seconds.most_common())
    outside = cost.seconds - run.total_run_time.total_seconds()
    return f"{outside:.1f} s before and after the flow; task time: {', '.join(shares)}"
