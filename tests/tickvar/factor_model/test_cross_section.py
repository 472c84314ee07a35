from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm

from tests.factor_market import INDUSTRIES, SPECIFIC, factor_market
from tickvar.factor_model.cross_section import cross_sections, regress
from tickvar.factor_model.factors import LOOKBACK, MARKET, STYLES, Factor, own_kind
from tickvar.factor_model.model import FactorModel
from tickvar.factor_model.styles import median
from tickvar.factor_model.variance import split_variance

MARKET_DATA = factor_market(400, 340)
SIZE = STYLES.index("size")


def returns_of(section):
    return {row.factor: row.value for row in section.returns}


def last_day(universe):
    return cross_sections(universe, [universe.days[-1].item()])[0]


def test_the_regression_is_weighted_least_squares_with_industries_that_add_up_to_nothing():
    random = np.random.default_rng(1)
    returns, scores = random.standard_normal(90), random.standard_normal((90, 3))
    groups, weights = random.integers(0, 5, 90), random.uniform(0.2, 3, 90)
    fit = regress(returns, weights, groups, scores)
    outside = sm.WLS(returns, np.column_stack([np.eye(5)[groups], scores]), weights).fit()
    assert np.append(fit.market + fit.groups, fit.styles) == pytest.approx(outside.params)
    assert fit.residuals == pytest.approx(outside.resid)
    assert fit.groups[groups].sum() == pytest.approx(0, abs=1e-12)


def test_simulated_factors_are_recovered_within_their_standard_errors():
    true = MARKET_DATA
    found = list(map(returns_of, cross_sections(true.universe(), true.days[-150:])))
    wanted = {MARKET: (true.market, 400), Factor("style", "size"): (true.size, 400)}
    for name, returns in zip(INDUSTRIES, true.industry_returns.T, strict=True):
        wanted[Factor("industry", name)] = returns, 100
    for factor, (returns, shares) in wanted.items():
        errors = np.array([day[factor] for day in found]) - returns[-150:]
        # Styles that are worked out from the same returns overlap with the true ones.
        assert errors.std() < 2 * SPECIFIC / np.sqrt(shares) < 0.6 * returns.std(), factor
    assert np.std([day[Factor("style", "reversal")] for day in found]) < 2 * SPECIFIC / 20


def test_a_day_has_the_same_bits_alone_as_among_others_and_reads_nothing_later():
    random, true = np.random.default_rng(2), MARKET_DATA
    sparse = np.where(
        random.random(true.returns.shape) < 0.1, random.random(true.returns.shape), np.nan
    )
    traded = random.random(true.returns.shape) > 0.02
    whole = true.universe(
        traded=traded,
        log_returns=np.where(traded, np.log1p(true.returns), np.nan),
        **dict.fromkeys(("market_value", "turnover_rate", "book_to_price"), sparse),
    )
    among, rows = cross_sections(whole, true.days[280:])[20], slice(300 - LOOKBACK, 301)
    grids = {k: v[rows] for k, v in vars(replace(whole)).items() if isinstance(v, np.ndarray)}
    alone = last_day(replace(whole, **grids))
    assert len(among.returns) == 1 + len(STYLES) + len(INDUSTRIES)
    assert alone.returns == among.returns
    np.testing.assert_array_equal(alone.styles.scores, among.styles.scores)
    np.testing.assert_array_equal(alone.specific_returns, among.specific_returns)


def test_styles_are_z_scores_of_what_their_names_say():
    true = MARKET_DATA
    scores = dict(zip(STYLES, last_day(true.universe()).styles.scores.T, strict=True))
    logs, mean = np.log1p(true.returns), true.returns.mean(axis=1)[-250:]
    decay = 0.5 ** (np.arange(250)[::-1] / 63)
    beta = (decay * mean) @ true.returns[-250:] / (decay @ mean**2)
    for name, figure in {
        "size": true.size_scores,
        "beta": beta,
        "momentum": logs[-250:-21].sum(axis=0),
        "reversal": -logs[-21:].sum(axis=0),
        "residual_volatility": np.sqrt(decay @ (true.returns[-250:] - np.outer(mean, beta)) ** 2),
    }.items():
        assert scores[name] == pytest.approx((figure - figure.mean()) / figure.std(), abs=0.01)
    assert np.isnan([scores["turnover"], scores["book_to_price"]]).all()


@pytest.mark.parametrize(
    ("valued", "source", "sign"), [(300, "market_value", -1), (200, "traded_yuan", 1)]
)
def test_size_is_from_market_value_where_most_shares_have_one(valued, source, sign):
    values = np.full(MARKET_DATA.returns.shape, np.nan)
    values[-15, :valued] = 1e10 * np.exp(-MARKET_DATA.size_scores[:valued])
    styles = last_day(MARKET_DATA.universe(market_value=values)).styles
    assert styles.size_source == source
    assert styles.scores[:, SIZE] == pytest.approx(sign * MARKET_DATA.size_scores, abs=1e-6)


@pytest.mark.parametrize(("shares", "styles"), [(29, None), (30, 2), (45, 3)])
def test_a_small_universe_keeps_the_styles_that_it_has_shares_for(shares, styles):
    names = [row.factor for row in last_day(factor_market(shares, 100).universe()).returns]
    assert (MARKET in names) == bool(styles)
    assert [f.name for f in names if f.kind == "style"] == list(STYLES[: styles or 0])


@pytest.mark.parametrize(("odd_ones", "has_a_return"), [(3, False), (10, True)])
def test_small_industries_share_one_return_or_have_none(odd_ones, has_a_return):
    industries = [f"odd {n}" for n in range(odd_ones)] + MARKET_DATA.industries[odd_ones:]
    day = last_day(replace(MARKET_DATA.universe(), industries=industries))
    [pooled] = {row.value for row in day.returns if row.pooled}
    assert sum(row.pooled for row in day.returns) == odd_ones
    assert bool(pooled) == has_a_return
    assert np.abs(day.specific_returns[:odd_ones]).min() > 0


def test_a_move_on_reopening_moves_no_factor():
    traded, moves = np.ones(MARKET_DATA.returns.shape, bool), np.log1p(MARKET_DATA.returns)
    traded[-6:-1, 7], moves[-6:-1, 7] = False, np.nan
    quiet = last_day(MARKET_DATA.universe(traded=traded, log_returns=moves.copy()))
    moves[-1, 7] = 0.25
    assert last_day(MARKET_DATA.universe(traded=traded, log_returns=moves)).returns == quiet.returns


@pytest.mark.parametrize(
    ("symbol", "kind"),
    [
        *[
            ("HKDCNY.FX", "currency"),
            ("RB2505.SHF", "commodity"),
            ("IC2009.CFX", None),
            ("a", None),
        ],
        *[("T2503.CFX", "rate"), ("GOV-10Y.YLD", "rate"), ("510050.SH-1M.VOL", "volatility")],
        *[("113050.SH.PRM", "basis"), ("510050.SH-BASIS.FWD", "basis")],
    ],
)
def test_a_risk_factor_that_is_no_stock_has_a_kind_of_its_own(symbol, kind):
    assert own_kind(symbol) == kind


def test_series_that_move_together_share_a_row_that_counts_their_covariance():
    days, random = MARKET_DATA.days[-200:], np.random.default_rng(3)
    held = {"113050.SH.PRM": 0.2, "113051.SH.PRM": 0.1, "GOV-5Y.YLD": -1.0, "GOV-7Y.YLD": -2.0}
    held |= {"510050.SH-1M.VOL": 0.01, "510050.SH-LOW.VOL": 0.01, "T2503.CFX": -0.3}
    sizes = [0.01, 0.01, 3e-4, 3e-4, 0.05, 0.05, 0.002]
    moves = (random.standard_normal((200, 7)) + random.standard_normal((200, 1))) * sizes
    panel = SimpleNamespace(symbols=tuple(held), returns=np.log1p(moves), days=days)
    model = FactorModel(panel, None, {}, list(held))

    split = split_variance(model, model.exposures(held))

    profits = moves * list(held.values())
    parts = (model.day_weights * profits.sum(axis=1)) @ profits
    assert split.volatility**2 == pytest.approx(parts.sum())
    parts /= parts.sum()
    rows = {tuple(row.factor): (row.exposure, row.variance_share) for row in split.shares}
    assert rows == {
        ("basis", "convertible premium"): pytest.approx((0.3, parts[:2].sum())),
        ("rate", "curve:GOV"): pytest.approx((-3.0, parts[2:4].sum())),
        ("volatility", "vol:510050.SH"): pytest.approx((0.01, parts[4])),
        ("volatility", "skew:510050.SH"): pytest.approx((0.01, parts[5])),
        ("rate", "T2503.CFX"): pytest.approx((-0.3, parts[6])),
        ("specific", "specific"): (0, 0),
    }


@pytest.mark.parametrize("count", [1, 2, 7, 100])
def test_the_median_is_numpys(count):
    values = np.random.default_rng(count).standard_normal(count)
    assert median(values) == np.median(values)
