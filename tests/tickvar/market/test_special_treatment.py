"""A share under special treatment (ST) has a limit of 5%, which bounds its VaR."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import tickvar
from tests.warehouse.ingest.desk import Desk
from tickvar.market.calendar import Calendar
from tickvar.market.daily_bars import accepted_bars

SHARE, LOCKED = "600016.SH", 6


def crash(end=date(2022, 6, 1), days=300):
    """A wild share that ends with a fall of 10%, a day's suspension, and days locked at -5%."""
    moves = np.random.default_rng(3).normal(0, 0.04, days).clip(-0.09, 0.09)
    moves[-LOCKED - 1 :] = [-0.1, *[-0.05] * LOCKED]
    closes = [50.0]
    for move in moves:
        closes.append(round(closes[-1] * (1 + move) + 1e-9, 2))
    dates = list(Calendar().before(end, days + 1))
    del dates[-LOCKED - 1]
    rows = pl.DataFrame(
        {"code": SHARE, "date": dates, "preclose": closes[:-1], "close": closes[1:]}
    )
    return rows.with_columns(high="close", low="close")


def since_st(special, ordinary):
    late = pl.int_range(pl.len()) >= pl.len() - LOCKED
    return pl.when(late).then(pl.lit(special)).otherwise(pl.lit(ordinary))


def read(tmp_path, rows):
    rows.write_csv(tmp_path / "bars.csv")
    return tickvar.read_bars(tmp_path / "bars.csv")


@pytest.mark.parametrize(
    ("columns", "days"),
    [
        ({"isST": since_st(1, 0)}, LOCKED),
        ({"是否ST": since_st("是", "否")}, LOCKED),
        ({"Trdsta": since_st(3, 1)}, LOCKED),
        ({"名称": since_st("*ST样例", "样例股份")}, LOCKED),
        # Today's name on every row: it counts once the prices have shown the limit.
        ({"名称": pl.lit("ST样例")}, LOCKED - 2),
        ({"名称": pl.lit("ST样例"), "isST": pl.lit(0)}, 0),
        ({"name": pl.lit("STAR TECH")}, 0),
        ({}, 0),
    ],
)
def test_the_status_is_read_in_each_form_and_from_no_later_day(tmp_path, columns, days):
    rows = crash().with_columns(**columns)
    status = accepted_bars(read(tmp_path, rows))["special_treatment"]
    assert status.to_list() == [False] * (rows.height - days) + [True] * days
    assert accepted_bars(read(tmp_path, rows[:-3]))["special_treatment"].equals(status[:-3])


def test_a_flag_that_the_prices_contradict_is_set_aside(tmp_path):
    rows = crash().with_columns(isST=1)[:-LOCKED]
    assert not accepted_bars(read(tmp_path, rows))["special_treatment"][-1]


@pytest.mark.parametrize(("end", "capped"), [(date(2022, 6, 1), True), (date(2026, 9, 1), False)])
def test_var_stops_at_the_narrow_limit_while_there_is_one(tmp_path, end, capped):
    bars = read(tmp_path, crash(end).with_columns(isST=since_st(1, 0)))
    made = tickvar.forecast(bars, {SHARE: 1}, start=bars["trade_date"][-LOCKED], levels=[0.99])
    before, *since = made.forecasts.filter(model="headline").sort("trade_date")["var"][
        -LOCKED - 1 :
    ]
    assert before > 0.08
    assert since == pytest.approx([0.055] * LOCKED) if capped else min(since) > 0.08


def test_a_status_that_arrives_later_changes_the_digests_of_its_days_alone(tmp_path):
    desk, rows = Desk(tmp_path), crash(days=40)

    def special_days():
        return desk.bars().filter("special_treatment")["trade_date"].to_list()

    def changed():
        return sorted(key[1] for key, digest in desk.digests().items() if digest != plain[key])

    desk.load("bars.csv", rows)
    plain = desk.digests()
    desk.load("securities.csv", f"code,name,industry\n{SHARE},*ST样例,化学制药\n")
    assert special_days() == changed() == rows["date"][2 - LOCKED :].to_list()
    desk.load("bars.csv", rows.with_columns(isST=since_st(1, 0)))
    assert special_days() == changed() == rows["date"][-LOCKED:].to_list()


def test_real_shares_keep_the_narrow_limit_on_the_day_after_their_status(market_data):
    bars = accepted_bars(tickvar.read_bars(market_data / "large-unadjusted"))
    after = bars.filter(pl.col("special_treatment").shift().over("symbol"))
    assert after.height > 700
    # The limit widens only on a return from the day's suspension that ends the status.
    wider = after.filter(~pl.col("log_return").exp().is_between(0.945, 1.055))
    eves = [(symbol, Calendar().before(day, 1)[0]) for symbol, day in wider[:, :2].rows()]
    assert not set(eves) & set(bars[:, :2].rows())
