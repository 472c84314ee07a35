"""`tickvar.stress` and `tickvar.what_if` beside the commands' JSON, on the same bars."""

import json
import re
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import tickvar
from flows.cli import cli
from flows.cli.book_json import stress_json, what_if_json
from flows.cli.stress_text import describe_stress
from flows.cli.what_if_text import describe_what_if
from tests.markets import settings_text
from tests.project import Project
from tickvar.book.changes import Trade, traded
from tickvar.book.holdings import Book
from tickvar.book.partial import LeftOut, Uncovered
from tickvar.book.typed import parse_shocks
from tickvar.inputs.arguments import read_arguments
from tickvar.library.market import BarMarket
from tickvar.market.calendar import Calendar
from tickvar.pipeline.stress import Shock, Stress, stress_book
from tickvar.pipeline.what_if import Proposal
from tickvar.positions.foreign import Foreign
from tickvar.positions.priced import Priced

DAYS = Calendar().between(date(2022, 11, 1), date(2024, 1, 24))
A, B, C, HK, RATE, FUTURE = (
    "600016.SH",
    "600036.SH",
    "601166.SH",
    "00700.HK",
    "HKDCNY.FX",
    "IC2403.CFX",
)
WEIGHTS, VALUE, SPAN = {A: 0.5, B: 0.3, HK: 0.2}, 1e7, (DAYS[100], DAYS[130])
SETTINGS = {"value": VALUE, "window_days": 260}


def closes():
    random = np.random.default_rng(3)
    market = 0.01 * random.standard_normal(len(DAYS))
    starts = {A: 30, B: 40, C: 20, HK: 300, "000905.SH": 6000, FUTURE: 6000}
    paths = {
        symbol: first * np.exp(np.cumsum(market + 0.004 * random.standard_normal(len(DAYS))))
        for symbol, first in starts.items()
    }
    paths = {symbol: (path * 5).round() / 5 for symbol, path in paths.items()}
    paths[RATE] = (0.9 * np.exp(np.cumsum(0.002 * random.standard_normal(len(DAYS))))).round(4)
    rows = pl.concat(
        pl.DataFrame({"symbol": s, "date": DAYS, "close": p}) for s, p in paths.items()
    )
    return rows.remove(pl.col("symbol") == FUTURE, pl.col("date") < date(2023, 8, 1))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    own = f'value = {VALUE}\non_missing = "hold"'
    text = "".join(
        settings_text(weights, own, name, daily={"window_days": 260})
        for name, weights in {"book": WEIGHTS, "other": {C: 1}}.items()
    )
    period = f"[stress.spring]\nstart = {SPAN[0]}\nend = {SPAN[1]}\n"
    project = Project(tmp_path_factory.mktemp("library"), period + text)
    closes().write_csv(project.inbox / "bars.csv")
    project.ingest()
    return project


@pytest.fixture(scope="module")
def bars(project):
    return tickvar.read_bars(project.inbox / "bars.csv")


def printed(project, line, status=0):
    done = CliRunner().invoke(cli, ["--config", str(project.config), *line.split()])
    assert done.exit_code == status, (done.output, done.exception)
    return json.loads(done.stdout) if "--json" in line else done.stdout


def assert_same(objects, frame):
    """In every field of the JSON but the lists within it."""
    rows = json.loads(json.dumps(frame.to_dicts(), default=lambda day: day.isoformat()))
    assert len(objects) == len(rows) > 0
    for said, row in zip(objects, rows, strict=True):
        for name in said.keys() - {"holdings", "factors", "given"}:
            is_figure = isinstance(row[name], float)
            assert said[name] == (pytest.approx(row[name], rel=1e-9) if is_figure else row[name])


@pytest.mark.parametrize("last", [-1, -15])
def test_stress_equals_the_command(project, bars, last):
    asked = f"--period spring --period summer-2015 --shock all=-5% --shock {RATE}=-2%"
    said = printed(project, f"stress --portfolio book --date {DAYS[last]} {asked} --json")
    made = tickvar.stress(
        bars,
        WEIGHTS,
        periods={"spring": SPAN, "summer-2015": ("2015-06-15", "20150826")},
        shocks={"ALL": -0.05, RATE: -0.02},
        start=Calendar().after(DAYS[last]),
        **SETTINGS,
    )
    assert said["shock"]["loss"] == pytest.approx(0.8 * 0.05 + 0.2 * (1 - 0.95 * 0.98))
    assert (said["partial"], said["partial_reasons"], said["replays"][1]["loss"]) == (
        False,
        [],
        None,
    )
    assert (said["shock"].pop("propagated"), said["shock"].pop("still")) == (False, [])
    assert_same([said["shock"]], made.shock)
    assert_same(said["shock"]["holdings"], made.shock_holdings)
    assert_same(said["shock"]["factors"], made.shock_factors)
    assert_same(said["replays"], made.replays)
    assert_same([held for own in said["replays"] for held in own["holdings"]], made.holdings)
    assert_same(said["stressed"], made.stressed)
    assert len(repr(made).splitlines()) < 20


def test_the_frames_of_a_stress_test_are_the_stored_tables(project, bars):
    project.measure(DAYS[-1])
    made = tickvar.stress(bars, WEIGHTS, periods={"spring": SPAN}, **SETTINGS)
    for frame, rows in [
        (made.replays, "stress_replays WHERE period = 'spring'"),
        (made.holdings, "stress_holdings WHERE period = 'spring'"),
        (made.stressed, "book_risk WHERE measure = 'stressed'"),
    ]:
        stored = project.query(f"FROM {rows} ORDER BY ALL")
        assert frame.columns == stored.columns
        figures = pl.selectors.float()
        np.testing.assert_allclose(frame.select(figures), stored.select(figures), rtol=1e-9)
    assert made.shock.is_empty()


def test_several_portfolios_stand_in_a_list(project):
    said = printed(project, f"stress --shock {C}=-10% --json")
    losses = {own["portfolio"]: own["shock"]["loss"] for own in said["portfolios"]}
    assert losses == {"book": 0, "other": 0.1}


def test_a_shock_to_an_exchange_rate_moves_what_is_priced_in_it():
    shocks = parse_shocks(["all=-5%", "hkdcny.fx=-2%"])
    returns = RETURNS.rename({HK: "0700.HK", RATE: "HKDCNY=X"})
    made = tickvar.stress(returns, {A: 0.8, HK: 0.2}, shocks=shocks)
    assert made.shock["loss"].item() == pytest.approx(0.8 * 0.05 + 0.2 * (1 - 0.95 * 0.98))
    assert made.shock_factors.filter(factor=RATE)["move", "exposure"].row(0) == (-0.02, 0.2)
    book = Book((Foreign(HK, 0.2, RATE, converted=True),))
    text = describe_stress(Stress("book", *DAYS[-2:], book, (), Shock.of(book, shocks)))
    assert f"{RATE} moves -2.00%, and the exposure to it is 20.00%" in text


def test_what_if_equals_the_command(project, bars):
    asked = f"--weight {C}=+10% --shares {A}=-20000 --hedge {FUTURE}"
    said = printed(project, f"what-if --portfolio book {asked} --json")
    trade = {"weight": {"601166": 0.1}, "shares": {A: -20_000}, "hedge": FUTURE}
    made = tickvar.what_if(bars, WEIGHTS, **trade, **SETTINGS)
    assert said["hedge"] == pytest.approx(vars(made.hedge))
    assert made.hedge.contracts < 0
    assert_same(said["changes"], made.changes)
    for side in ("before", "after"):
        assert_same(said[side]["forecasts"], made.forecasts.filter(side=side))
        assert_same(said[side]["contributions"], made.contributions.filter(side=side))
    alone = tickvar.forecast(bars, WEIGHTS, **SETTINGS).forecasts.filter(model="headline")
    assert made.changes["var_before"].to_list() == pytest.approx(alone["var"].to_list())
    assert made.hedge.advice in repr(made)


def test_a_leg_of_a_swap_stands_apart_from_the_share_and_a_partial_book_says_why(bars):
    given = read_arguments(bars, {A: 1}, [0.99], None, VALUE, None, None, {"window_days": 260})
    market, held = BarMarket(given.bars, given.calendar), Calendar().after(DAYS[-1])
    positions = Priced(A, 0.4), Priced(A, 0.2, holding="SWAP1"), Priced(B, 0.1)
    uncovered = Uncovered((LeftOut("240011.IB", "bond", 0.3),), modelled_weight=0.7)
    book = Book(positions, VALUE, uncovered=uncovered, shares={A: 1000})
    book, valuer = replace(book, notices=book.why_partial), market.valuer([A], priced=[A])
    assert traded(book, {}, {A: -1000}, valuer, held).positions == positions[1:]

    proposal = Proposal.of(given.portfolio, book, Trade({}, {A: -500}), valuer, held)
    planner = market.planner(given.portfolio, proposal.books, DAYS[-1], DAYS[-1])
    made = proposal.measured(planner, DAYS[-1], "1d", lambda requests: market.data(planner))
    assert re.search(
        rf"{A} +40.00% +20.00%.*\n +{A} \(SWAP1\) +20.00% +20.00%", describe_what_if(made)
    )
    said = json.loads(what_if_json(made))
    parts = said["before"]["contributions"]
    assert [part["holding"] for part in parts] == [None, "SWAP1", None]
    assert parts[0]["var_contribution"] == pytest.approx(2 * parts[1]["var_contribution"])

    shocked = stress_book("book", given.portfolio, DAYS[-1], held, book, None, {}, {A: -0.1})
    assert re.search(r"SWAP1, all legs +2.00% +200,000", describe_stress(shocked))
    for own in (said, json.loads(stress_json({"book": shocked}))):
        assert own["partial"]
        assert "240011.IB" in own["partial_reasons"][0]
    assert shocked.shock.loss == pytest.approx(0.06)


RETURNS = (
    closes()
    .pivot("symbol", index="date", values="close")
    .select("date", pl.col(A, B, HK, RATE).pct_change())
)


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("stress", {"periods": ["summer-2051"]}, "did you mean 'summer-2015'"),
        ("stress", {"periods": [SPAN[::-1]]}, "is after its end"),
        ("stress", {"periods": [2015]}, "2015 is no period"),
        ("stress", {"shocks": {A: -5}}, "cannot fall by more than 100%"),
        ("stress", {"shocks": {A: float("nan")}}, "give a number"),
        ("stress", {"shocks": {B: -0.1}}, f"{B} is shocked but not held"),
        ("what_if", {}, "Give the trade"),
        ("what_if", {"weight": {C: 0.1}}, f"0 columns for {C}"),
        ("what_if", {"weight": {A: 0.1, "600016": 0.1}}, "two spellings"),
        ("what_if", {"shares": {A: 100}, "value": VALUE}, "returns have no prices"),
        ("what_if", {"hedge": A}, "no futures contract"),
    ],
)
def test_a_bad_argument_is_named(function, arguments, words):
    with pytest.raises(tickvar.UsageError, match=words):
        getattr(tickvar, function)(RETURNS, {A: 1}, **arguments)


def test_results_show_the_doubts_about_their_input():
    made = tickvar.stress(RETURNS.head(100), {A: 60, B: 40}, shocks={A: 5})
    for words in ("add up to 100 times", "taken as +500%", "250"):
        assert words in repr(made)
    sold = tickvar.what_if(RETURNS, {A: 60}, weight={A: -60}, levels=[0.99])
    assert "add up to 60 times" in sold._repr_html_()
    assert sold.changes["var_after"].to_list() == [0]
