"""Real files in one warehouse, against the values that came with them."""

import math
from datetime import date

import polars as pl
import pytest

from tests.warehouse.ingest.desk import Desk


@pytest.fixture(scope="module")
def folders(market_data):
    names = ("csmar-downloads", "daily", "level2-day", "minute-bars", "ticks-pair", "ticks-thin")
    return [market_data / name for name in names]


@pytest.fixture(scope="module")
def real(folders, tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("real"))
    desk.summary = desk.ingest(*folders)
    return desk


def test_only_the_monthly_workbook_is_refused_and_nothing_is_held(real):
    [refused] = [file for file in real.summary.files if file.status == "refused"]
    assert refused.path.endswith("TRD_Mnth.xlsx")
    assert "monthly" in refused.message
    assert real.count("symbol_days WHERE status <> 'accepted' OR provisional") == 0
    assert real.count("source_files WHERE rows_read <> rows_loaded + rows_skipped") == 0


def test_the_known_counts_hold(real):
    totals = real.sql("SELECT symbol, count(*), sum(volume)::BIGINT FROM trades GROUP BY symbol")
    assert set(totals.rows()) >= {
        ("600977.SH", 30_209, 157_220_400),
        ("300027.SZ", 38_356, 766_928_600),
        ("600000.SH", 14_872, 18_659_542),
        ("000001.SZ", 133_815, 165_342_148),
        ("600519.SH", 27_135, 3_397_389),
    }
    assert real.bars("600519.SH")["close"][-1] == 1844.97
    bars = real.sql("SELECT count(*), count(DISTINCT trade_date) FROM minute_bars")
    assert bars.row(0) == (239_550, 1_000)
    four = real.bars("600108.SH", "600466.SH", "600604.SH", "600741.SH")
    four = four.filter(pl.col("trade_date").is_between(date(2008, 7, 1), date(2013, 12, 31)))
    assert set(four["price_basis"]) == {"adjusted"}
    assert four.group_by("trade_date").len().filter(len=4).height == 1_093


def test_ex_rights_days_have_their_true_returns(real):
    def gain(symbol, day):
        return math.expm1(real.bars(symbol).filter(trade_date=day)["log_return"][0])

    assert gain("002415.SZ", date(2017, 5, 16)) == pytest.approx(0.0298, abs=5e-5)
    assert gain("300104.SZ", date(2018, 1, 24)) == pytest.approx(-0.099, abs=1e-3)
    locked = real.bars("300104.SZ").filter("locked")["trade_date"]
    assert locked.is_between(date(2018, 1, 24), date(2018, 2, 28)).sum() == 11


def test_realized_variance_matches_the_reference(real, market_data):
    reference = pl.read_csv(market_data / "reference" / "sse_return_rv.csv", try_parse_dates=True)
    ours = real.bars("000001.SH").drop_nulls("realized_variance")
    both = ours.join(reference, left_on="trade_date", right_on="date")
    ratio = both["realized_variance"] / both["rv"]
    # The reference samples the same index every five minutes, on a grid of its own.
    assert both.height > 350
    assert ratio.median() == pytest.approx(1, abs=0.02)
    assert ratio.is_between(0.85, 1.15).mean() > 0.95


def test_the_order_of_loading_changes_no_digest(real, folders, tmp_path):
    other = Desk(tmp_path)
    other.ingest(*folders[3:])
    other.ingest(*folders[:3])
    assert other.digests() == real.digests()
