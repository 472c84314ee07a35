import math

import polars as pl
import pytest

from tests.warehouse.ingest.desk import (
    BANK,
    DAYS,
    Desk,
    at,
    between,
    change,
    csmar,
    daily_bars,
    snapshots,
    trades,
)
from warehouse.ingest.precedence import StoredPart, claims

CSMAR = "SHL2_TRANSACTION_600016_201903.csv"


def part(number, start, end, layout="a", sequences=(None, None)):
    return StoredPart(number, layout, "trades", at(DAYS[0], start), at(DAYS[0], end), *sequences)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([part(1, "13:00", "15:00"), part(2, "09:25", "11:30")], [2, 1]),
        ([part(1, "09:30", "15:00"), part(2, "09:25", "09:25")], [2, 1]),
        ([part(1, "09:25", "10:00"), part(2, "10:00", "10:00:30")], [1, 2]),
        ([part(1, "09:25", "15:00"), part(2, "09:25:03", "15:00:03", "b")], [1]),
        ([part(1, "09:25", "09:25"), part(2, "09:25:03", "09:25:03", "b")], [1]),
        ([part(1, "09:25", "11:30"), part(2, "09:25:03", "15:00:03", "b")], [1, 2]),
        ([part(1, "09:25", "14:59:20"), part(2, "09:25", "15:00")], [1, 2]),
        ([part(1, "09:30", "15:00"), part(2, "09:25", "15:00")], [2, 1]),
        ([part(1, "09:25:03", "15:00"), part(2, "09:25", "15:00:03")], [1]),
        ([part(1, "10:00", "10:30"), part(2, "09:25", "15:00")], [2, 1, 2]),
        ([part(1, "09:25", "15:00"), part(2, "09:25", "16:00")], [1]),
        ([part(1, "09:25", "10:00", "a", (1, 9)), part(2, "10:00", "10:00", "a", (9, 9))], [1]),
        (
            [part(1, "09:25", "10:00", "a", (1, 9)), part(2, "10:00", "10:00", "a", (10, 11))],
            [1, 2],
        ),
    ],
)
def test_a_lesser_file_gives_only_the_hours_that_the_better_one_lacks(parts, expected):
    assert [claim.part.part_id for claim in claims(parts)] == expected


def test_the_order_of_loading_decides_nothing_and_disagreement_warns(desk, tmp_path):
    other = Desk(tmp_path / "other")
    files = [
        ("plain.csv", trades(price=10.1)),
        (CSMAR, csmar(trades())),
        (f"sh/600016/{DAYS[0]}.csv", snapshots(trades(price=10.2))),
    ]
    for name, rows in files:
        desk.load(name, rows)
    for name, rows in reversed(files):
        other.load(name, rows)
    assert desk.digests() == other.digests()
    assert desk.ticks()["price"].equals(trades()["price"])
    assert set(desk.days()["status"]) == {"accepted"}
    assert "differ by 2.00% in price" in desk.days()["problems"][1]


def test_two_half_days_are_the_whole_day(desk):
    desk.load("pm.csv", between(trades(), "13:00"))
    desk.load("am.csv", between(trades(), "09:00", "11:30"))
    halves = desk.digests()
    assert desk.ticks()["traded_at"].to_list() == trades()["timestamp"].to_list()
    assert desk.load("whole.csv", trades()).changed_days == 0
    assert desk.digests() == halves


def test_a_file_fills_the_silence_of_a_newer_one(desk):
    day, other = trades(), trades("600000.SH")
    desk.drop("middle.csv", day[30:200])
    desk.drop("ends.csv", pl.concat([day[:30], day[200:]]))
    desk.drop("am.csv", other[:121])
    stray = change(other[:1], 0, timestamp=at(DAYS[0], "00:00"))
    summary = desk.load("pm.csv", pl.concat([stray, other[121:]]))
    assert [check.check_name for check in summary.failed_checks] == ["stray_times"]
    assert desk.ticks()["traded_at"].to_list() == day["timestamp"].to_list()
    assert desk.ticks("600000.SH")["traded_at"].to_list()[-239:] == other["timestamp"].to_list()


def test_snapshots_fill_only_the_hours_that_trades_lack(desk):
    desk.drop("am.csv", between(trades(), "09:00", "11:30"))
    summary = desk.load(f"sh/600016/{DAYS[0]}.csv", snapshots(trades()))
    assert summary.failed_checks == ()
    late = desk.ticks()["traded_at"] - trades()["timestamp"]
    assert late.dt.total_seconds().to_list() == [0] * 121 + [3] * 118
    assert desk.sql("SELECT trade_number FROM trades ORDER BY traded_at").to_series().to_list() == [
        *range(1, 240)
    ]


def test_a_newer_file_of_the_same_vendor_corrects_its_hours(desk):
    assert desk.load("z.csv", change(trades(), 50, price=10.8)).failed
    assert not desk.load("a.csv", between(trades(), "10:00", "10:30")).failed
    assert desk.ticks()["price"].equals(trades()["price"])


def test_a_vendor_s_bar_outranks_the_derived_one_and_is_filled_in(desk):
    desk.drop("ticks.csv", pl.concat(trades(day=day) for day in DAYS[:2]))
    desk.drop("adjusted.csv", daily_bars(closes=[3.333, 3.401]))
    desk.load("raw.csv", daily_bars(closes=[10.0, 10.03], open=[10.01, 10.02]))
    bar = desk.bars().row(1, named=True)
    assert [bar[name] for name in ("open", "high", "low", "close")] == [10.02, 10.03, 10, 10.03]
    assert bar["price_basis"] == "raw"
    assert bar["log_return"] == pytest.approx(math.log(3.401 / 3.333))
    assert bar["realized_variance"] > 0
    assert desk.days(BANK)["problems"].to_list() == [""] * 4
