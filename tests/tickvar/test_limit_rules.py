"""The settings of limits, and how a figure is judged."""

import re
import tomllib
from datetime import date
from pathlib import Path

import pytest
from pydantic import ValidationError

from tickvar.book.holdings import Book
from tickvar.book.partial import Uncovered
from tickvar.book.valuer import Valuer
from tickvar.limits.breaches import Breaches
from tickvar.limits.checks import DayLimits, Facts, judge
from tickvar.limits.exposures import Directory, Exposures, Figure
from tickvar.limits.kinds import KINDS
from tickvar.market.terms import Terms
from tickvar.settings import Settings
from tickvar.settings.limits import Limit, Limits
from tickvar.settings.starter import settings_for_positions

A_SHARE, H_SHARE, OTHER = "600036.SH", "03968.HK", "600016.SH"


def settings(keys):
    text = f'[portfolios.a]\nweights = {{ "{OTHER}" = 1 }}\ndaily = {{}}\n{keys}'
    return Settings.model_validate(tomllib.loads(text))


def book_of(weights, **rest):
    return Book(Valuer().positions(weights, date(2022, 8, 31)), **rest)


def statuses(limit, weights, terms=None, industries=None, **book):
    directory = Directory(Terms(terms or {}), industries or {})
    exposures = Exposures.of(book_of(weights, **book), directory, ["513050.SH"])
    return {check.subject: check.status for check in judge([limit], Facts(exposures))}


def test_each_key_of_the_settings_is_a_kind_that_the_guide_describes():
    guide = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    assert list(Limits.model_fields) == list(KINDS)
    assert [name for name in KINDS if f"`{name}`" not in guide] == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("limits.issuer = 10", "give a fraction, like 0.1"),
        ("limits.total_assets = 140", "write 1.4"),
        ("limits.issuer = -0.1", "greater than or equal to 0"),
        ("limits.isuer = 0.1", "issuer"),
        ("limits.es = { bound = 0.04, warning = 0.05 }", "must be below the bound"),
        ("limits.unit_value = { bound = 0.8, warning = 0.7 }", "must be above the bound"),
        ("limits.unit_value = 0.8", "needs valuation sheets"),
        ("limits.tracking_error = 0.05", "needs a `benchmark`"),
        ("limits.frozen = 0.15", "needs a `value`"),
        ("limits.stress.summer-2016 = 0.3", "summer-2015"),
        ("limits.var = 0.03\nvar_limit.1d = 0.04", "keep one"),
    ],
)
def test_a_limit_that_cannot_work_is_an_error(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        settings(keys)


def test_the_two_ways_to_limit_var_are_one_limit():
    old, new = (settings(k).portfolios["a"] for k in ("var_limit.1d = 0.04", "limits.var = 0.04"))
    assert old.var_limit == new.var_limit == {"1d": 0.04}
    assert old.all_limits == new.all_limits == [Limit("var", "1d", 0.04)]


def test_a_limit_on_tracking_error_runs_the_active_portfolio_too():
    limited = settings('benchmark = "000905.SH"\nlimits.tracking_error = 0.05')
    assert limited.to_run(["a"]) == ["a", "a:active"]


def test_the_commented_examples_are_valid():
    block = re.search(
        r"# \[portfolios.fund.limits\].*?\n\n", settings_for_positions(Path("p")), re.S
    )
    limits = tomllib.loads(re.sub("(?m)^# ", "", block[0]))["portfolios"]["fund"]["limits"]
    assert len(list(Limits.model_validate(limits).each())) == 8


def test_a_and_h_shares_count_together_once_their_issuer_is_loaded():
    limit, weights = Limit("issuer", "", 0.1), {A_SHARE: 0.06, H_SHARE: 0.06}
    named = {symbol: {"issuer": "招商银行"} for symbol in weights}
    assert statuses(limit, weights, named) == {"招商银行": "breach"}
    assert statuses(limit, weights, {H_SHARE: {"issuer": A_SHARE}}) == {A_SHARE: "breach"}
    assert statuses(limit._replace(exempt=("招商银行",)), weights, named) == {"": "ok"}
    apart = list(judge([limit], Facts(Exposures.of(book_of(weights), Directory(Terms(), {})))))
    assert DayLimits.of(apart, [limit]).counted_alone == 0.06


def test_a_figure_may_equal_its_bound_but_not_touch_its_floor():
    gross = Limit("gross_exposure", "", 0.3)
    assert statuses(gross, {A_SHARE: 0.1, OTHER: -0.2}) == {"": "ok"}  # 0.30000000000000004
    [touched] = judge(
        [Limit("unit_value", "", 0.7)], Facts(None, {("unit_value", ""): Figure(0.7)})
    )
    assert touched.status == "breach"


def test_what_is_not_placed_makes_unknown_only_what_it_could_take_past_the_bound():
    weights, known = {A_SHARE: 0.25, OTHER: 0.05, "601166.SH": 0.1}, {A_SHARE: "a", OTHER: "b"}
    industry = Limit("industry", "", 0.3)
    assert statuses(industry, weights, industries=known) == {"a": "unknown", "b": "ok"}
    assert statuses(industry, weights) == {"": "unknown"}
    substituted = {"uncovered": Uncovered(substituted_weight=0.2)}
    found = statuses(Limit("issuer", "", 0.1), {OTHER: 0.05, "513050.SH": 0.2}, **substituted)
    assert found == {"": "unknown", OTHER: "unknown"}


def test_short_futures_with_no_stocks_are_past_any_share_of_the_stocks():
    assert statuses(Limit("short_futures_to_stocks", "", 0.2), {"IC2209.CFX": -0.1}) == {
        "": "breach"
    }


def test_a_day_that_cannot_be_judged_neither_ends_a_breach_nor_starts_it_again():
    breaches, news = Breaches("a", [Limit("es", "1d", 0.04)]), []
    for day, value in enumerate([0.05, None, 0.05, 0.03], 1):
        facts = Facts(None, {("es", "1d"): Figure(value)})
        [entry] = breaches.on(date(2022, 8, day), facts, [], lambda check: "prices")
        news.append((entry.starts, entry.check.since, entry.ends is not None))
    first, nothing = date(2022, 8, 1), (False, None, False)
    assert news == [(True, first, False), nothing, (False, first, False), (False, None, True)]
