"""The factor model: its speed, and with `python -m benchmarks.factor_model` its forecasts.

    python -m benchmarks.factor_model FOLDER market 2013-01-01 3      # the choice of half-lives
    python -m benchmarks.factor_model FOLDER market-2022 2021-01-01 2

That loads a set of real data into FOLDER and, on every nth day from a start, draws books and
compares the next day's returns with the forecasts.
"""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

import flows.batches  # noqa: F401  A run has loaded it before the factor model begins.
from benchmarks.market import CSI_500, data_folder
from benchmarks.row import Row
from flows.ingest import ingest_files
from flows.renewal import Due, Renewal
from flows.results import FactorReturns
from tickvar.factor_model.factors import HISTORY_DAYS, STYLES
from tickvar.factor_model.history import FactorHistory
from tickvar.factor_model.model import FactorModel, day_weights
from tickvar.factor_model.variance import parts_of, split_variance
from tickvar.market.calendar import Calendar
from tickvar.planning.coverage import DAILY
from tickvar.settings import Settings, load_settings
from warehouse.connection import Warehouse
from warehouse.factor_model.planning import read_index_weights, universe_of
from warehouse.factor_model.reading import read_factor_history
from warehouse.frames import registered
from warehouse.results.bars import read_history
from warehouse.snapshot import snapshot

SHARES, DAYS = 5000, 1000
CANDIDATES = [(20,), (40,), (90,), (5, 40), (5, 90), (10, 40), (10, 90), (10, 250), (20, 90)]
_MARKET = f"""CREATE TEMPORARY TABLE simulated AS
SELECT printf('%06d.SH', 600000 + n) AS symbol, day AS trade_date, n,
    0.07 * (random() - 0.5) AS move
FROM days, range({SHARES}) AS shares (n) ORDER BY day;
INSERT INTO day_bars BY NAME SELECT symbol, trade_date, 10.0 AS close, move AS log_return,
    'raw' AS price_basis, false AS provisional, false AS quarantined FROM simulated;
INSERT INTO symbol_days BY NAME SELECT symbol, trade_date, 'daily' AS kind,
    left(md5(move::VARCHAR), 24) AS digest FROM simulated;
INSERT INTO share_figures BY NAME SELECT symbol, trade_date,
    1e5 * (n + 9) * (1 + move) AS traded_yuan, 1e7 * (n + 9) AS market_value,
    0.04 + move AS turnover_rate, 1 + sin(n) / 2 AS book_to_price FROM simulated;
INSERT INTO securities BY NAME
SELECT DISTINCT symbol, (n % 110)::VARCHAR AS industry FROM simulated"""


def measure() -> Iterator[Row]:
    """From the warehouse's bars to committed rows, with every style and 110 industries."""
    days = Calendar().before(date(2023, 1, 1), DAYS + 22)
    with tempfile.TemporaryDirectory() as folder:
        settings = _settings(Path(folder))
        listed = pl.DataFrame({"day": days})
        with Warehouse(settings.warehouse).write() as db, registered(db, "days", listed):
            db.execute(_MARKET)
        whole = _renew(settings, days[-2 - HISTORY_DAYS]) + _renew(settings, days[-2])
        yield Row(f"Factor returns of {SHARES:,} shares, {DAYS:,} days", whole, target="30 s")
        yield Row("One more day of them", _renew(settings, days[-1]), target="2 s")


def _settings(folder: Path) -> Settings:
    folder.mkdir(exist_ok=True)
    (folder / "tickvar.toml").write_text("")
    return load_settings(folder / "tickvar.toml")


def _renew(settings: Settings, day: date) -> float:
    """Stores the factor returns that a run of this day needs, and gives the CPU seconds."""
    kind = FactorReturns()
    with snapshot(settings) as seen:
        _ = seen.inventory, seen.calendar  # A run reads these in any case.
        started = time.process_time()
        due = [Due(kind, work) for work in kind.plan(seen, {"": [day]}) if work.reason]
    Renewal(settings, [])._renew(due)
    return time.process_time() - started


def main(folder: str, data: str, start: str, step: str) -> None:
    settings = _settings(Path(folder))
    if not settings.warehouse.exists():
        ingest_files(settings, [data_folder() / data])
    found = defaultdict(list)
    for kind, realized, model, held in _books(settings, date.fromisoformat(start), int(step)):
        exposures = model.exposures(held)
        parts, live = parts_of(model, exposures), model.day_weights > 0
        squares = (parts.totals**2).sum(axis=0)
        others = [day_weights(live, own) @ squares + parts.unseen.sum() for own in CANDIDATES]
        found[kind].append([realized**2, split_variance(model, exposures).volatility ** 2, *others])
    print("| books | book-days | s.d. of return over forecast | ratio of RMS |")
    losses = []
    for kind, rows in found.items():
        squares, forecasts, *others = np.array(rows).T
        bias, ratio = np.mean(squares / forecasts) ** 0.5, (squares.sum() / forecasts.sum()) ** 0.5
        print(f"| {kind} | {len(rows):,} | {bias:.3f} | {ratio:.3f} |")
        losses.append([np.mean(squares / own + np.log(own)) for own in others])
    for half_lives, loss in zip(CANDIDATES, np.mean(losses, axis=0), strict=True):
        print(f"QLIKE with half-lives {half_lives}: {loss:.4f}")


def _books(
    settings: Settings, start: date, step: int
) -> Iterator[tuple[str, float, FactorModel, dict[str, float]]]:
    """Each book's kind and next return, with the model of its eve and its weights."""
    with snapshot(settings) as seen:
        days = sorted(seen.calendar.traded)
        shares = universe_of(seen)
        days = [day for day in days if day >= min(seen.inventory.first_days(shares))]
    for day in days[::-HISTORY_DAYS]:
        _renew(settings, day)
    with snapshot(settings) as seen:
        states = seen.coverage(DAILY, [*shares, CSI_500], days, days[-1]).panel(hold=True)
        panel = read_history(seen.connection, states).panel
        history = read_factor_history(seen.connection, panel.days, shares)
        weights = read_index_weights(seen, [CSI_500], days[0])
    assert history is not None
    random = np.random.default_rng(29)
    for row in range(panel.row_of(start) - 1, len(days) - 1, step):
        rows = slice(max(row + 1 - HISTORY_DAYS, 0), row + 1)
        grids = ("days", "returns", "shares", "member", "scores", "specific_returns")
        past = replace(history, **{name: getattr(history, name)[rows] for name in grids})
        lists = [own for own in weights.get(CSI_500, ()) if own.day <= days[row]]
        model = FactorModel(panel.select(panel.symbols, rows), past, {CSI_500: lists}, [])
        trading = panel.of_symbols(panel.traded[row : row + 1], past.symbols)[0]
        for kind, held in _draw(random, past, trading, lists[-1].weights if lists else None):
            moves = panel.moves[row + 1, panel.columns(list(held))]
            # A share with no return was suspended, but an index with none is a gap in the data.
            if CSI_500 not in held or np.isfinite(moves[-1]):
                yield kind, float(np.nan_to_num(moves) @ list(held.values())), model, held


def _draw(
    random: np.random.Generator, past: FactorHistory, trading: np.ndarray, index: object
) -> Iterator[tuple[str, dict[str, float]]]:
    columns = np.flatnonzero(past.member[-1] & trading)

    def some(among: np.ndarray, count: int, total: float = 1.0) -> dict[str, float]:
        chosen = random.choice(among, min(count, len(among)), replace=False)
        sizes = random.uniform(0.5, 1.5, len(chosen))
        return {
            past.symbols[c]: total * s / sizes.sum() for c, s in zip(chosen, sizes, strict=True)
        }

    yield "random, long", some(columns, 50)
    sides = np.array_split(random.permutation(columns), 2)
    for count in (10, 40):
        yield "random, long-short", some(sides[0], count) | some(sides[1], count, -1)
    for at in range(STYLES.index("reversal") + 1):
        low, *_, high = np.array_split(columns[np.argsort(past.scores[-1, columns, at])], 5)
        yield "style-tilted, long-short", some(high, 30) | some(low, 30, -1)
        if random.random() < 0.4:
            yield "style-tilted, long", some((low, high)[random.integers(2)], 50)
    how = "by regression"
    if isinstance(index, dict):
        how, columns = "through constituents", columns[[past.symbols[c] in index for c in columns]]
    for count in (50, 150):
        yield f"active, index {how}", some(columns, count) | {CSI_500: -1.0}


if __name__ == "__main__":
    main(*sys.argv[1:])
