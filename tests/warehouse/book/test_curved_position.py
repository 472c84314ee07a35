"""A new kind of position is one class. This toy gets every measure with no other change."""

from dataclasses import dataclass
from datetime import date
from statistics import NormalDist
from typing import ClassVar

import numpy as np
import polars as pl
import pytest

from flows.cli.stress import stress
from flows.cli.what_if import what_if
from tests.markets import A, B, same_tables, settings_text
from tests.project import Project
from tickvar.market.calendar import Calendar
from tickvar.positions.kinds import POSITIONS
from tickvar.positions.protocol import Position

TOY, CURVATURE, DECAY, VOLATILITY = "019999.SH", 100.0, 0.001, 0.01


@dataclass(frozen=True, slots=True)
class Parabola(Position):
    """It pays for the square of one stock's move, and decays. So it has no delta, and no price."""

    linear: ClassVar[bool] = False

    @classmethod
    def reads(cls, terms):
        return (A,)

    @property
    def sensitivities(self):
        return {A: 0.0}

    @property
    def marked_by(self):
        return ()

    def returns(self, scenarios):
        return payoff(scenarios.simple_return(A), scenarios.days)


def payoff(move, days):
    return CURVATURE * move**2 - DECAY * days


DAYS = Calendar().before(date(2023, 6, 14), 700)  # The last three are a Friday to a Tuesday.
MOVES = VOLATILITY * np.random.default_rng(4).standard_normal((2, len(DAYS)))
CLOSES = (1000 * np.cumprod(1 + MOVES, axis=1)).round(2)
RETURNS = CLOSES[:, 1:] / CLOSES[:, :-1] - 1
DAILY = {"window_days": 600, "models": ["headline", "historical", "fhs", "gjr+t+gaussian"]}
SETTINGS = (
    f"[stress.spring]\nstart = {DAYS[100]}\nend = {DAYS[120]}\n"
    + settings_text({TOY: -1.0}, "levels = [0.95, 0.99]", daily=DAILY)
    + settings_text({TOY: -0.5, B: 1.0}, "levels = [0.99]", "mixed", daily={"window_days": 600})
)


@pytest.fixture(scope="module", autouse=True)
def registered():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(POSITIONS, "other", Parabola)
        yield


def loaded(folder):
    project = Project(folder, SETTINGS)
    symbols = np.repeat([A, B], len(DAYS))
    bars = pl.DataFrame({"symbol": symbols, "date": DAYS * 2, "close": CLOSES.ravel()})
    bars.write_csv(project.inbox / "bars.csv")
    project.ingest()
    return project


@pytest.fixture(scope="module")
def project(registered, tmp_path_factory):
    project = loaded(tmp_path_factory.mktemp("curved"))
    project.backfill(DAYS[-3], DAYS[-1])
    assert project.measure(DAYS[-1]).failures == ()
    return project


def newest(project, table, name="book"):
    sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day"
    return project.query(sql, name=name, day=DAYS[-1])


def test_every_model_sees_the_risk_of_a_book_with_no_delta(project):
    assert project.query("FROM runs WHERE status <> 'completed'").is_empty()
    for model, level, var in newest(project, "forecasts")["model", "level", "var"].rows():
        # Sold, it loses on a large move either way.
        true = payoff(VOLATILITY * NormalDist().inv_cdf((1 + level) / 2), 1)
        # Two models follow the last weeks' volatility, whose noise of about 20% counts twice.
        noisy = model.startswith(("headline", "fhs"))
        assert var == pytest.approx(true, rel=0.45 if noisy else 0.25), model
    [var] = newest(project, "forecasts").filter(model="historical", level=0.99)["var"]
    assert var == pytest.approx(np.quantile(payoff(RETURNS[0, -250:], 1), 0.99))


def test_its_outcome_is_its_profit_from_the_day_s_move_and_the_days_that_passed(project):
    sql = "FROM forecasts WHERE portfolio = 'mixed' AND model = 'fhs' ORDER BY trade_date"
    rows = project.query(sql)
    assert rows["status"].to_list() == ["resolved", "resolved", "open"]
    expected = RETURNS[1, -2:] - 0.5 * payoff(RETURNS[0, -2:], np.array([3, 1]))
    assert rows["realized_return"][:2].to_numpy() == pytest.approx(expected)


def test_contributions_name_it_and_add_up(project):
    parts = dict(
        newest(project, "risk_contributions", "mixed")["symbol", "var_contribution"].rows()
    )
    [var] = newest(project, "forecasts", "mixed").filter(model="headline")["var"]
    assert set(parts) == {TOY, B}
    assert sum(parts.values()) == pytest.approx(var)
    assert parts[TOY] > parts[B] > 0


def test_ten_days_stress_replays_and_shocks_follow_the_curve(project):
    risk = newest(project, "book_risk").filter(level=0.99)
    [one_day] = newest(project, "forecasts").filter(model="headline", level=0.99)["var"]
    # A loss that goes with the square of the move grows with time, not with its root.
    assert risk.filter(horizon="10d")["var"].item() == pytest.approx(10 * one_day, rel=0.15)
    stressed = risk.filter(measure="stressed").row(0, named=True)
    first, last = (DAYS.index(stressed[edge]) for edge in ("window_start", "window_end"))
    losses = np.sort(payoff(RETURNS[0, first - 1 : last], 1))[::-1]
    assert stressed["var"] == pytest.approx(np.interp(2.51, [2, 3], losses[1:3]))
    [loss] = newest(project, "stress_replays").filter(period="spring")["loss"]
    assert loss == pytest.approx(payoff(CLOSES[0, 120] / CLOSES[0, 99] - 1, 0))
    for move in (-0.05, 0.05):
        [held] = stress(project.settings, "book", {}, {A: move}).shock.holdings
        assert held.loss == pytest.approx(0.25)


def test_what_if_trades_it(project):
    made = what_if(project.settings, "book", {TOY: -1.0}, {})
    assert not made.stored_differs
    assert made.after.risk["var"].to_numpy() == pytest.approx(
        2 * made.before.risk["var"].to_numpy()
    )


def test_daily_runs_give_the_backfill_s_tables(project, tmp_path):
    daily = loaded(tmp_path)
    for day in DAYS[-3:]:
        daily.backfill(day)
    same_tables(daily.results(), project.results())
