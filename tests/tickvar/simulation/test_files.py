from datetime import date

import numpy as np
import polars as pl
import pytest
from arch import arch_model
from click.testing import CliRunner

import tickvar
from flows.cli import cli
from tickvar.errors import UsageError
from tickvar.simulation.files import write_market
from tickvar.simulation.market import asset_ticks, simulate_market


def test_files_read_back_as_the_simulated_trades(tmp_path):
    options = {"start": date(2019, 9, 27), "trades_per_day": 200}
    symbols, days = write_market(tmp_path, 4, 3, 1, **options)
    assert days == [date(2019, 9, 27), date(2019, 9, 30), date(2019, 10, 8)]
    for symbol, ticks in zip(
        symbols, asset_ticks(simulate_market(4, 3, 1, **options)), strict=True
    ):
        paths = sorted(tmp_path.glob(f"*_{symbol[:6]}_*.csv"))
        read = pl.concat([tickvar.read_trades(path) for path in paths])
        assert len(paths) == 2
        assert set(read["symbol"]) == {symbol}
        assert read.select(ticks.trades.columns).rows() == ticks.trades.rows()
    raw = pl.read_csv(tmp_path / "SZL2_TRADE_002001_201910.csv", has_header=False)
    assert raw.width == 14
    assert set(raw.to_series(7)) == {"F", "4"}


def test_the_daily_history_clusters_and_joins_up_with_the_ticks(tmp_path):
    write_market(tmp_path, 2, 1, 1, trades_per_day=50, history_days=2500)
    bars = pl.read_csv(tmp_path / "TRD_Dalyr.csv", try_parse_dates=True)
    closes = next(simulate_market(2, 1, 1, trades_per_day=50)).previous_close
    assert bars.filter(Trddt=date(2014, 2, 28))["Clsprc"].to_list() == list(closes.values())
    for name in ("Opnprc", "Clsprc"):
        assert bars.select(pl.col(name).is_between("Loprc", "Hiprc").all()).item()
    returns = bars["Dretwd"].to_numpy().reshape(2, 2500)
    assert np.abs(returns).max() < 0.1
    assert np.corrcoef(returns)[0, 1] == pytest.approx(0.6, abs=0.1)
    fit = arch_model(100 * np.log1p(returns[0]), o=1, dist="t").fit(disp="off")
    for name, value in {"alpha[1]": 0.04, "gamma[1]": 0.07, "beta[1]": 0.9, "nu": 6}.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.std_err[name]


def test_no_file_is_replaced_unless_asked(tmp_path):
    path = tmp_path / "SHL2_TRANSACTION_600036_201403.csv"
    path.write_text("real trades")
    with pytest.raises(UsageError, match="exists"):
        write_market(tmp_path, 2, 1, 1, trades_per_day=50)
    assert [own.read_text() for own in tmp_path.iterdir()] == ["real trades"]
    write_market(tmp_path, 2, 1, 1, trades_per_day=50, overwrite=True)
    assert tickvar.read_trades(path).height == 50


def test_the_command_writes_files_and_says_that_they_are_simulated(tmp_path):
    arguments = ["simulate", str(tmp_path / "new"), "--symbols", "2", "--days", "1", "--seed", "3"]
    result = CliRunner().invoke(cli, arguments)
    assert result.exit_code == 0
    assert "simulated trades of 600016.SH, 600036.SH" in result.output
    assert len(list((tmp_path / "new").iterdir())) == 2
