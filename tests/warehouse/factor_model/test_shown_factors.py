"""Shocks through the factor model, and what the summary and the report say of it."""

import json

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import tickvar
from flows.cli import cli
from flows.cli.factor_text import describe_factors
from flows.cli.stress import stress
from tests import factor_market as true
from tests.factor_market import FUTURE, INDEX
from tests.markets import settings_text
from tests.warehouse.factor_model.desk import DAY, HEDGED, TRUE, renew, risk
from tickvar.errors import UsageError
from tickvar.messages.language import speaking
from tickvar.report.daily.factors import factors_section
from warehouse.factor_model.stored import read_factors
from warehouse.report.daily import read_report
from warehouse.snapshot import snapshot

SMALL_SIZE, INDEX_SIZE = TRUE.size_scores[:20].mean(), TRUE.size_scores[60:].mean()
INDUSTRY = f"industry:{TRUE.industries[0]}"


def command(project, *arguments):
    given = ["--config", str(project.config), "stress", "--date", str(DAY), *arguments]
    return CliRunner().invoke(cli, given)


def shock(project, shocks, propagate=False, day=DAY):
    return stress(project.settings, "hedged", {}, shocks, day, propagate=propagate).shock


def test_a_fall_in_the_index_takes_the_shares_with_it_only_if_it_is_propagated(measured):
    alone = command(measured, "--shock", f"{INDEX}=-10%").output
    assert "gains 10.00%" in alone
    assert "600002.SH and 17 more, so 100% of net assets stays still" in alone
    spread = json.loads(
        command(measured, "--shock", f"{INDEX}=-10%", "--propagate", "--json").output
    )
    covariance = true.MARKET**2 + SMALL_SIZE * INDEX_SIZE * true.SIZE**2
    variance = true.MARKET**2 + (INDEX_SIZE * true.SIZE) ** 2 + true.SPECIFIC**2 / 60
    # A slope from about a hundred days has a standard error near 0.1.
    assert spread["shock"]["loss"] == pytest.approx(0.1 * (covariance / variance - 1), abs=0.02)
    assert (spread["shock"]["still"], spread["shock"]["propagated"]) == ([], True)


def test_a_shock_to_a_style_is_the_stored_exposure_times_its_move(measured):
    made = json.loads(command(measured, "--shock", "Style:Size=+2%", "--json").output)
    assert made["shock"]["loss"] == pytest.approx(-0.02 * risk(measured)["size"]["exposure"])


def test_a_shock_to_an_industry_is_the_whole_move_of_its_shares(measured):
    moves = shock(measured, {"industry:banks": -0.1, "all": -0.02}).moves
    assert [moves[symbol] for symbol in TRUE.symbols[:5]] == pytest.approx(
        [-0.1, *[-0.02] * 3, -0.1]
    )
    assert moves[FUTURE] == pytest.approx(-0.02 - 0.08 / 4, abs=0.003)


def test_a_day_that_is_not_stored_gives_the_same_shock_as_once_it_is(copy):
    given = {TRUE.symbols[-1]: -0.1, "momentum": 0.01}, True, TRUE.days[-1]
    before = shock(copy, *given).moves
    renew(copy, TRUE.days[-1])
    assert shock(copy, *given).moves == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize(
    ("shocks", "cause"),
    [
        ({"industry:bank": -0.1}, "no industry:bank: did you mean 'industry:banks'"),
        ({"turnover": 0.01}, "no turnover"),
        ({"000852.SH": -0.1}, "needs 20 of its recent returns, and 0 are loaded"),
    ],
)
def test_a_shock_that_the_model_cannot_spread_is_refused(measured, shocks, cause):
    with pytest.raises(UsageError, match=cause):
        shock(measured, shocks, propagate=True)


def test_the_summary_and_the_report_name_size_first_in_either_language(measured):
    with snapshot(measured.settings) as seen:
        [portfolio] = read_report(seen, DAY, ["hedged"]).portfolios
    share = risk(measured)["size"]["variance_share"]
    assert f"in the variance: size {share:.0%}, " in next(describe_factors(portfolio.factors))
    profit = measured.query(
        "SELECT sum(profit_yuan) FROM factor_profits WHERE period = 'day'"
    ).item()
    assert f"¥{abs(profit):,.0f})</td></tr>" in factors_section(portfolio)
    with speaking("zh"):
        assert f"规模 {share:.0%}" in next(describe_factors(portfolio.factors))
        assert f"{INDEX} 的因子暴露由回归估计" in factors_section(portfolio)


def test_an_index_with_weights_counts_through_its_constituents(copy):
    """One fund is the index itself, and the other moves a tenth of it from steel to banks."""
    inside = dict.fromkeys(TRUE.larger_half, 1 / 60)
    tilted = inside | {TRUE.symbols[60]: 1 / 60 + 0.1, TRUE.symbols[61]: 1 / 60 - 0.1}
    benchmark = f'benchmark = "{INDEX}"'
    copy.configure(
        settings_text(inside, benchmark, "same", daily={})
        + settings_text(tilted, benchmark, "tilted", daily={})
    )
    rows = {"index_code": INDEX, "con_code": list(inside), "trade_date": DAY, "weight": 100 / 60}
    pl.DataFrame(rows).write_csv(copy.inbox / "weights.csv")
    copy.ingest()
    renew(copy, DAY, ["same:active", "tilted", "tilted:active"])
    with copy.warehouse.read() as connection:
        same, fund, active = (
            read_factors(connection, name, DAY)
            for name in ("same:active", "tilted", "tilted:active")
        )
    assert same.tracking_error < 0.005  # The simulated index is rebalanced every day.
    assert fund.tracking_error is None
    gap = 0.1 * np.sqrt(2 * (true.SPECIFIC**2 + true.INDUSTRY**2) * 244)
    assert active.tracking_error == pytest.approx(gap, rel=0.2)
    weights = {row.factor.name: row.exposure for row in active.industries}
    assert weights == pytest.approx({"banks": 0.1, "steel": -0.1, "chips": 0, "food": 0})
    assert "banks +10.0%" in "".join(describe_factors(active))


@pytest.mark.parametrize(
    ("shocks", "propagate"), [({INDEX: -0.1}, True), ({"size": 0.03, INDUSTRY: -0.05}, False)]
)
def test_the_library_spreads_a_shock_as_the_command_does(measured, shocks, propagate):
    series = TRUE.series(INDEX, TRUE.index), TRUE.series(FUTURE, TRUE.index + TRUE.basis)
    bars = pl.concat([TRUE.bars(), *series], how="diagonal").rename({"date": "trade_date"})
    industries = dict(zip(TRUE.symbols, TRUE.industries, strict=True))
    given = {"propagate": propagate, "industries": industries, "start": TRUE.days[-1]}
    made = tickvar.stress(bars, HEDGED, shocks=shocks, **given)
    # The warehouse takes size from the amounts, and the library from closes times whole shares.
    loss = shock(measured, shocks, propagate).loss
    assert made.shock["loss"].item() == pytest.approx(loss, rel=1e-4)
    assert abs(loss) > 0.005


def test_the_library_refuses_a_style_that_its_returns_cannot_give():
    returns = pl.DataFrame({"date": TRUE.days, TRUE.symbols[0]: TRUE.returns[:, 0]})
    with pytest.raises(UsageError, match="no size"):
        tickvar.stress(returns, {TRUE.symbols[0]: 1.0}, shocks={"size": 0.03})
