"""A study's figures against the daily run, outside references and plain recomputation."""

import shutil
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import acf

from tests.browser import chromium, opened
from tests.flows.study.studies import run, settings, variant
from tests.markets import A, B
from tests.project import Project
from tickvar.report.study.files import write_study
from tickvar.study.residuals import kernel_density

KEY = ["horizon", "model", "level", "made_at"]
FIGURES = [*KEY, "var", "es", "realized_return"]


def returns_of(bars, end):
    rows = bars.project.query(
        """SELECT trade_date, symbol, log_return FROM daily_bars
        WHERE trade_date BETWEEN $start AND $end ORDER BY ALL""",
        start=bars.days[0],
        end=end,
    )
    return rows.pivot("symbol", index="trade_date")


def test_the_split_day_has_the_forecasts_of_a_daily_run_with_the_same_window(ticks, tmp_path):
    project = variant(ticks.project, tmp_path, ticks.project.config.read_text())
    project.backfill(ticks.days[4])
    daily = project.query("FROM forecasts").select(FIGURES).sort(KEY)
    own = ticks.study.forecasts.filter(trade_date=ticks.days[4]).select(FIGURES).sort(KEY)
    assert daily["model"].n_unique() == 15
    assert own.equals(daily)


def test_days_after_the_split_reach_no_fit_and_no_earlier_forecast(bars, tmp_path):
    models = ["gjr+evt+dynamic-cvine", "historical"]
    text = settings(bars.weights, "levels = [0.9, 0.95]", daily={"models": models})
    short = run(variant(bars.project, tmp_path, text), bars.days[0], bars.days[260], bars.days[265])
    whole = bars.study.forecasts.filter(
        pl.col("trade_date") <= bars.days[265], pl.col("model").is_in(models)
    )
    assert short.forecasts.sort(KEY).equals(whole.sort(KEY))
    assert set(short.fits["fits"]["fit_id"]) < set(bars.study.fits["fits"]["fit_id"])
    assert set(bars.study.fits["fits"]["window_end"]) == {bars.days[259]}


def test_each_day_is_in_one_sample_with_the_portfolio_s_own_return(bars):
    rows = bars.study.forecasts.filter(model="gjr+evt+cvine", level=0.95)
    assert rows["trade_date"].to_list() == bars.days
    assert rows["sample"].to_list() == ["in"] * 260 + ["out"] * 40
    returns = returns_of(bars, bars.days[-1])
    expected = sum(weight * np.expm1(returns[s].to_numpy()) for s, weight in bars.weights.items())
    assert_allclose(rows["realized_return"], expected, atol=1e-9)


def test_the_kupiec_tables_follow_from_the_stored_forecasts(ticks):
    counts = ticks.project.query(
        """SELECT sample, model, level, count(*) AS n, count_if(realized_return < -var)::INT AS x
        FROM study_forecasts WHERE status = 'resolved' GROUP BY ALL"""
    )
    rows = ticks.study.tables["kupiec"].join(counts, on=["sample", "model", "level"])
    assert len(rows) == 2 * 15 * 3
    n, x, alpha = rows["n"].to_numpy(), rows["x"].to_numpy(), 1 - rows["level"].to_numpy()
    assert (rows["observations"].to_list(), rows["breaches"].to_list()) == (list(n), list(x))
    ratio = 2 * (stats.binom.logpmf(x, n, x / n) - stats.binom.logpmf(x, n, alpha))
    assert_allclose(rows["statistic"], ratio, atol=1e-8)


def test_the_model_chosen_has_the_least_loss_of_those_that_pass_in_sample(ticks):
    tables = ticks.study.tables
    inside = tables["kupiec"].join(tables["losses"], on=["sample", "model", "level"])
    for row in tables["standings"].iter_rows(named=True):
        models = inside.filter(sample="in", level=row["level"])
        passing = models.filter("passed")
        assert row["passing_in"] == len(passing)
        assert row["model"] == (passing if len(passing) else models).sort("l2")["model"][0]
        outside = tables["kupiec"].filter(sample="out", level=row["level"], model=row["model"])
        assert row["breaches"] == outside["breaches"].item()


def test_the_refresh_illustration_and_retention_obey_the_definition(ticks):
    tables = ticks.study.tables
    example = tables["refresh_example"]
    times = example.filter(subject="refresh time")["occurred_at"].to_list()
    assert len(times) == 10
    for before, after in pairwise(times):
        later = example.filter(pl.col("occurred_at") > before)
        assert after == max(later.filter(subject=s)["occurred_at"].min() for s in (A, B))
    for symbol in (A, B):
        own = example.filter(subject=symbol)
        latest = [own["occurred_at"].filter(own["occurred_at"] <= time).max() for time in times]
        assert own.filter("kept")["occurred_at"].to_list() == latest

    # Each of the window's eight half-days has one more event than it has durations.
    raw = tables["duration_statistics"].filter(series="raw durations")
    events = {subject: n + 8 for subject, n in raw.select("subject", "n").rows()}
    overall = tables["retention"].filter(symbol="all")["retention"].item()
    assert overall == pytest.approx(2 * events["portfolio"] / (events[A] + events[B]))


def test_each_spline_passes_through_its_half_hour_means(ticks):
    tables = ticks.study.tables
    middles = tables["pattern_curves"].filter(pl.col("time").dt.minute() % 30 == 15)
    assert middles["subject"].unique().sort().to_list() == [A, B, "portfolio"]
    assert_allclose(middles["fitted_seconds"], tables["intraday_patterns"]["mean_seconds"])


def test_every_density_holds_nearly_all_the_probability(ticks):
    curves = ticks.study.tables["densities"].partition_by("subject", "curve")
    assert len(curves) == 2 * 4
    assert all(0.9 < np.trapezoid(c["density"], c["residual"]) < 1.001 for c in curves)


def test_the_kernel_density_recovers_a_normal_and_keeps_the_mass_of_a_tie():
    grid = np.linspace(-4, 4, 160)
    sample = stats.norm.ppf(np.arange(1, 5000) / 5000)
    assert_allclose(kernel_density(sample, grid), stats.norm.pdf(grid), atol=0.007)
    tied = kernel_density(np.r_[np.zeros(20_000), sample], grid)
    assert np.trapezoid(tied, grid) == pytest.approx(1, abs=0.001)


def test_autocorrelations_and_statistics_are_those_of_the_window(bars):
    window, tables = returns_of(bars, bars.days[259]), bars.study.tables
    for symbol in bars.weights:
        returns = window[symbol].to_numpy()
        rows = tables["autocorrelations"].filter(filter="gjr", subject=symbol)
        assert_allclose(rows["returns"], acf(returns, nlags=20)[1:], atol=1e-7)
        assert_allclose(rows["squared_returns"], acf(returns**2, nlags=20)[1:], atol=1e-7)
        row = tables["return_statistics"].filter(subject=symbol)
        assert row["jarque_bera"].item() == pytest.approx(stats.jarque_bera(returns)[0], rel=1e-5)


def test_the_volatility_path_follows_the_gjr_recursion_day_by_day(bars):
    symbol, tables = next(iter(bars.weights)), bars.study.tables
    fit = tables["fit_parameters"].filter(stage="filter", model="gjr", subject=symbol)
    p = dict(fit.select("parameter", "estimate").rows())
    path = tables["moment_paths"].filter(filter="gjr", subject=symbol)
    h = (100 * path["volatility"].to_numpy()) ** 2
    u = 100 * returns_of(bars, bars.days[-1])[symbol].to_numpy() - p["mu"]
    assert path["trade_date"].to_list() == bars.days
    expected = p["omega"] + (p["alpha"] + p["gamma"] * (u < 0)) * u**2 + p["beta"] * h
    assert_allclose(h[1:], expected[:-1], rtol=1e-6)


def test_tail_fits_are_the_generalized_pareto_laws_of_the_table(bars):
    tables = bars.study.tables
    assert len(tables["gpd_tails"]) == 6
    for row in tables["gpd_tails"].iter_rows(named=True):
        points = tables["tail_fits"].filter(subject=row["subject"], tail=row["tail"])
        law = stats.genpareto(row["shape"], abs(row["threshold"]), row["scale"])
        assert_allclose(points["fitted"], row["mass"] * law.sf(points["size"]), atol=1e-12)
        assert points["observed"].max() == pytest.approx(row["mass"], abs=0.01)


def test_vine_and_mixture_tables_name_every_pair(bars):
    tables, (first, second, third) = bars.study.tables, sorted(bars.weights)
    vines = tables["vine_pairs"].partition_by("model", "method")
    assert len(vines) == len(tables["vine_aic"]) == 7
    assert all(vine["tree"].to_list() == [1, 1, 2] for vine in vines)
    pairs = [f"{first}, {second}", f"{first}, {third}", f"{second}, {third}"]
    assert all(sorted(p.split(" | ")[0] for p in vine["pair"]) == pairs for vine in vines)
    assert tables["hu_tests"]["pair"].to_list() == pairs
    assert tables["mixture_weights"]["weight"].sum() == pytest.approx(1)
    dynamic = tables["vine_pairs"].filter(method="dynamic")
    starts = tables["correlation_paths"].filter(trade_date=bars.days[0]).join(dynamic, on="pair")
    assert len(starts) == 3
    assert_allclose(starts["correlation"], starts["rho"])
    posterior = tables["sv_posteriors"]
    assert len(posterior.filter(pl.col("mean").is_between("lower", "upper"))) == 3 * 4


def test_no_mix_of_the_holdings_beats_the_historical_frontier(bars):
    frontiers, symbols = bars.study.tables["frontiers"], list(bars.weights)
    assert set(frontiers["model"]) == {"gjr+evt+dynamic-cvine", "gjr+evt+cvine", "historical"}
    returns = np.expm1(returns_of(bars, bars.days[259]).select(symbols).to_numpy())
    past = frontiers.filter(model="historical")
    weights = past.select(symbols).to_numpy()
    assert_allclose(past["expected_return"], weights @ returns.mean(axis=0), atol=1e-9)
    mixes = np.vstack([weights[0], np.random.default_rng(1).dirichlet([1, 1, 1], 500)])
    # At 90%, ES is the mean of the worst 0.1 x 261 - 1 = 25.1 days.
    worst = -np.sort(returns @ mixes.T, axis=0)
    shortfalls = (worst[:25].sum(axis=0) + 0.1 * worst[25]) / 25.1
    assert shortfalls.argmin() == 0


@pytest.fixture(scope="module")
def indices(market_data, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("indices"), settings(daily={}))
    shutil.copytree(market_data / "daily" / "indices", project.inbox, dirs_exist_ok=True)
    shutil.copytree(market_data / "minute-bars", project.inbox, dirs_exist_ok=True)
    project.ingest()
    return project


def test_paper_2_s_tables_1_and_2_reproduce(indices, reference):
    indices.configure(settings({"000001.SH": 1.0}, daily={"models": ["realized-range"]}))
    tables = run(indices, "2004-01-02", "2008-06-17", "2008-11-14").tables
    printed, fits = reference["paper2"]["000001.SH"], tables["realized_copulas"]
    loss, gain = fits.filter(side="loss"), fits.filter(side="gain")
    assert tables["realized_statistics"]["measure"].to_list() == ["range"]
    assert tables["realized_statistics"]["mean"][0] == pytest.approx(
        printed["mean_range"], abs=1e-4
    )
    found = [loss["share"][0], loss["tau"][0], gain["tau"][0], *loss["g"]]
    names = ("loss_day_share", "tau_loss_days", "tau_gain_days")
    assert_allclose(found, [*map(printed.get, names), *printed["generator_parameters"]], atol=0.002)
    assert loss.filter("chosen")["family"].to_list() == ["gumbel"]


def test_paper_5_s_table_1_reproduces(indices, reference):
    weights = dict.fromkeys(reference["paper5"], 0.5)
    indices.configure(settings(weights, daily={"models": ["historical"]}))
    rows = run(indices, "1998-09-28", "2012-03-26", "2012-06-29").tables["return_statistics"]
    for symbol, printed in reference["paper5"].items():
        found = rows.filter(subject=symbol).select(list(printed)).row(0)
        assert_allclose(found, list(printed.values()), atol=0.005)


def test_what_if_is_kept_apart_from_the_realized_forecasts(indices, tmp_path):
    models = {"realized-rv": "rv_5m", "realized-range": "range"}
    indices.configure(settings({"000001.SH": 1.0}, "levels = [0.95]", daily={"models": [*models]}))
    study = run(indices, "2015-01-05", "2018-01-02", "2019-02-12")
    tables = study.tables
    assert tables["realized_statistics"]["measure"].to_list() == [
        "rv_1m",
        "rv_2m",
        "rv_5m",
        "range",
    ]
    assert set(study.forecasts["model"]) == set(models)
    for model, measure in models.items():
        rows = study.forecasts.filter(model=model, sample="out")
        loss = (rows["realized_return"] + rows["var"]) * (0.05 - rows["breach"].cast(pl.Float64))
        l2 = dict(
            tables["realized_losses"].filter(measure=measure, sample="out")["kind", "l2"].rows()
        )
        assert l2["forecast"] == pytest.approx(loss.mean())
        assert l2["what-if"] < l2["forecast"]
    # The range sees the same day's loss most directly, and a positive t favours it.
    assert tables["realized_paired"].filter(kind="what-if", sample="in")["t"].item() > 0

    with chromium() as browser, opened(browser, write_study(tmp_path, study)) as view:
        view.assert_sound()
        titles = view.page.locator("#realized figure:has(.chart) figcaption").all_inner_texts()
        assert [title.startswith("What-if") for title in titles] == [False] * 2 + [True] * 3
        assert "not a forecast" in view.page.inner_text("#realized .callout")
