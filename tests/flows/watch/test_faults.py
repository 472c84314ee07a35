"""What a watch does when its files, its feed or its process go wrong."""

import json
import re
import threading

import polars as pl
import pytest

from flows.watch.alarms import BAD_PRINT, RESUMED, STALE, Alarms
from flows.watch.record import Record
from flows.watch.session import open_session
from tests.flows.watch.desk import QUICK, evening, figures, settings
from tests.markets import A, B, on
from tests.project import Project
from tickvar.errors import UsageError
from tickvar.live import view
from warehouse.live import highest_shown


def events(alarms, moment):
    return [alarm.event for alarm in alarms.due(moment)]


def line(desk, clock, price, symbol=A):
    return f"{price},100,{symbol},{desk.at(clock):%Y-%m-%dT%H:%M:%S.%f}\n"


def test_a_half_written_line_waits_and_a_broken_one_is_marked(desk, stored):
    desk.start().feed("10:00")
    profit, whole = desk.board.profit, line(desk, "10:00", desk.trades.filter(symbol=A)["price"][0])
    desk.append(A, whole[:2])
    desk.look(after=10)
    assert (desk.board.profit, desk.marks) == (profit, {})
    desk.append(A, "\n")
    assert events(Alarms({}), desk.feed("10:30")) == ["tickvar.file.refused"]
    assert desk.moment.rows[-1]["marks"] == {"unreadable": (f"{A}.csv",)}
    assert figures(desk.finish()) == figures(stored.quick)


def test_a_file_that_is_cut_short_loses_nothing_and_one_that_is_written_again_is_read_again(
    desk, stored
):
    desk.start().feed("10:30")
    profit, whole = desk.board.profit, desk.path(A).read_text()
    for part in ("", whole[: len(whole) // 2]):
        desk.path(A).write_text(part)
        desk.look()
        assert (desk.board.profit, desk.marks) == (profit, {"cut_short": (f"{A}.csv",)})
    desk.path(A).write_text(whole)
    desk.look()
    assert desk.marks == {}
    assert figures(desk.finish()) == figures(stored.quick)


def test_files_that_arrive_one_after_another_add_up_and_overlaps_count_once(desk, stored):
    desk.start()
    for number, (start, end) in enumerate(
        [("09:00", "10:00"), ("10:00", "14:00"), ("13:30", "15:01")]
    ):
        span = pl.col("timestamp").is_between(desk.at(start), desk.at(end), "right")
        desk.trades.filter(span).write_csv(desk.inbox / f"{number}.csv")
        assert desk.look().rows
    assert desk.look(after=65).over
    assert desk.session.books[0].feed.holdings[A].rows.height == len(desk.trades.filter(symbol=A))
    assert figures(desk.rows) == figures(stored.quick)


def test_after_late_ticks_both_what_was_shown_and_the_evenings_can_be_looked_up(desk, stored):
    desk.configure(settings(QUICK | {"models": ["fhs"]}))
    is_late = pl.col("timestamp").is_between(desk.at("10:03"), desk.at("10:05"))
    late, desk.trades = (desk.trades.filter(rows) for rows in (is_late, ~is_late))
    record = Record(desk.warehouse, "a run", pytest.fail)
    record.show(desk.start().feed("10:12"))
    for symbol in (A, B):
        desk.append(symbol, late.filter(symbol=symbol).write_csv(include_header=False))
    record.show(desk.feed("15:01"))
    record.close()
    differ = desk.query(
        """SELECT DISTINCT made_at, marks FROM live_forecasts shown JOIN forecasts kept
        USING (portfolio, horizon, model, level, made_at) WHERE shown.var <> kept.var ORDER BY 1"""
    )
    assert differ.rows() == [(desk.at("10:05"), None), (desk.at("10:10"), None)]
    shown = desk.query("FROM live_forecasts ORDER BY made_at")
    assert len(shown) == len(stored.quick)
    assert json.loads(shown["marks"][-1]) == {"revised": [A, B]}


def test_a_bar_that_is_corrected_after_its_forecast_is_marked(desk, stored):
    desk.configure(stored.config.read_text())
    desk.start(["bars"])
    for name, text in stored.bars.items():
        (path := desk.inbox / name).write_text("".join(text.splitlines(keepends=True)[:7]))
    assert (desk.look().rows[-1]["made_at"], desk.marks) == (desk.at("10:00"), {})
    bars = pl.read_csv(path)
    bars[-1, "close"] = bars[-1, "high"] = round(bars[-1, "high"] + 0.01, 2)
    bars.write_csv(path)
    assert (desk.look().rows, desk.marks) == ((), {"revised": (path.stem,)})


def test_only_a_file_that_stays_unreadable_during_the_watch_is_marked(desk):
    (desk.inbox / "old.csv").write_text("no,market\ndata,here\n")
    desk.start().feed("10:00")
    (desk.inbox / "new.csv").write_text("no,market\ndata,here\n")
    desk.look()
    assert desk.marks == {}
    desk.look(after=5)
    assert desk.marks == {"unreadable": ("new.csv",)}


def test_profit_from_a_close_that_was_cut_short_is_marked(desk, stored):
    with desk.warehouse.write() as connection:
        cut = "UPDATE day_bars SET provisional = true WHERE symbol = ? AND trade_date = ?"
        connection.execute(cut, [B, stored.eve])
    desk.start().feed("09:31")
    assert desk.marks == {"old_close": (B,)}


def test_an_impossible_price_is_left_out_and_marks_every_later_forecast(desk, stored):
    alarms = Alarms({})
    desk.start().feed("10:04:59")
    before = len(desk.rows)
    desk.append(A, line(desk, "10:04:59.999", 0.75))
    assert events(alarms, desk.feed("10:06")) == [BAD_PRINT]
    assert figures(desk.finish()) == figures(stored.quick)
    assert {row["marks"].get("bad_print") for row in desk.rows[before:]} == {(A,)}
    assert events(alarms, desk.moment) == []


def test_a_tick_from_the_future_does_not_end_the_day(desk):
    desk.start(clock=lambda: desk.at("10:00:30")).write("10:00:30")
    desk.append(A, line(desk, "15:00", desk.trades.filter(symbol=A)["price"][0]))
    desk.look()
    assert not desk.look(after=100).over
    assert (desk.rows[-1]["made_at"], desk.marks) == (desk.at("10:00"), {"ahead": (A,)})


def test_a_feed_that_stops_is_stale_and_alerts_once_until_it_resumes(desk):
    alarms = Alarms({})
    assert events(alarms, desk.start().feed("10:02")) == []
    newest = desk.rows[-3:]
    assert events(alarms, desk.look(after=61)) == [STALE]
    assert figures(desk.moment.rows) == figures(newest)
    assert [row["stale"] for row in (*newest, *desk.moment.rows)] == [False] * 3 + [True] * 3
    assert (events(alarms, desk.look(after=600)), desk.moment.rows) == ([], ())
    assert events(alarms, desk.feed("11:30")) == [RESUMED]
    assert events(alarms, desk.look(after=5000)) == []  # lunch
    assert events(alarms, desk.look(after=500)) == [STALE]
    assert desk.look(after=10_000).over
    assert max(row["made_at"] for row in desk.rows) == desk.at("11:25")


def test_every_horizon_goes_on_without_a_silent_holding_as_in_the_evening(desk, stored):
    desk.configure(settings(QUICK | {"horizons": ["event", "5m"]}))
    silent = pl.col("timestamp").is_between(desk.at("10:00"), desk.at("10:40"))
    desk.trades = desk.trades.remove(silent, symbol=B)
    desk.start().feed("10:00")
    for until in ("10:02", "10:06", "10:31"):
        desk.feed(until)
        desk.look(after=5)
    assert events(Alarms({}), desk.moment) == ["tickvar.data.missing"]
    assert desk.marks == {"silent": (B,)}
    newest = {row["horizon"]: row for row in desk.rows}
    assert newest["5m"]["made_at"] == desk.at("10:30")
    assert newest["event"]["made_at"] > desk.at("10:28")
    assert newest["event"]["marks"] == newest["5m"]["marks"] == {"silent": (B,)}
    rows = desk.finish()
    later = Project(desk.folder / "evening", desk.config.read_text())
    window = pl.read_parquet(stored.inbox / "ticks.parquet").remove(on(desk.day))
    pl.concat([window, desk.trades]).write_parquet(later.inbox / "ticks.parquet")
    later.ingest()
    later.backfill(desk.day)
    assert figures(rows) == figures(evening(later, desk.day))
    [message] = later.query("FROM runs")["message"]
    assert re.search(rf"{B} .* went on without it for 3[56] minutes", message)


def test_started_again_it_catches_up_and_neither_alerts_nor_records_twice(desk, stored):
    limit = 0.9 * stored.quick.filter(level=0.995)["var"].min()
    desk.configure(settings(extra=f'var_limit = {{ "5m" = {limit} }}'))
    raised = []
    for hours in (["10:00", "11:00"], ["14:00", "15:01"]):
        with desk.warehouse.read() as connection:
            alarms = Alarms(highest_shown(connection, desk.day))
        record = Record(desk.start().warehouse, None, pytest.fail)
        for until in hours:
            raised += events(alarms, desk.feed(until))
            record.show(desk.moment)
        record.close()
    assert raised == ["tickvar.var.over-limit"]
    assert figures(desk.rows) == figures(stored.quick)
    assert desk.rows[-1]["limit_use"] == desk.rows[-1]["var"] / limit
    assert len(desk.query("FROM live_forecasts")) == len(stored.quick)


def test_a_warehouse_that_is_held_delays_the_record_and_no_forecast(desk):
    desk.start()
    record, shown = Record(desk.warehouse, None, pytest.fail), []
    with desk.warehouse.write():
        watch = threading.Thread(target=lambda: shown.append(record.show(desk.feed("10:00"))))
        watch.start()
        watch.join(60)
        assert shown
    record.close()
    assert len(desk.query("FROM live_forecasts")) == len(desk.rows) > 0


def test_what_cannot_be_watched_is_told(desk):
    with pytest.raises(UsageError, match="closed on 2024-03-09"):
        open_session(desk.settings, ["book"], desk.day.replace(2024, 3, 9))
    desk.configure(settings(weights={A: 0.5, "600037.SH": 0.5}))
    assert desk.start().look().over
    assert "600036.SH" in desk.board.errors[0].message


def test_a_watch_calls_its_figures_partial_on_the_board_in_alarms_and_on_record(desk):
    (desk.folder / "held.csv").write_text(f"symbol,weight\n{A},0.3\n{B},0.3\n00700.HK,0.35\n")
    text = settings(extra='var_limit = { "5m" = 1e-5 }')
    desk.configure(re.sub(r"weights = .*", 'positions = "held.csv"', text))
    moment = desk.start().feed("10:00")
    reason = "The figures are partial, since 35% of net assets is not covered: 00700.HK."
    card, [alarm] = view.card(desk.board, moment), Alarms({}).due(moment)
    assert card.warnings[0] == view.Said(reason, "warn")
    assert {row[0].words for row in card.rows} == {"5m historical, partial"}
    assert alarm.text.endswith(reason)
    record = Record(desk.warehouse, None, print)
    record.show(moment)
    record.close()
    assert desk.query("SELECT DISTINCT partial FROM live_forecasts").rows() == [(True,)]
