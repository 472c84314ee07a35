"""The backtest table and the ranking of models."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from tickvar.backtests.verdict import SIGNIFICANCE
from tickvar.messages.language import N_, _, ngettext
from tickvar.report import formats
from tickvar.report.daily.contents import JUDGED_SPAN, PortfolioDay, usual_level
from tickvar.report.daily.judgement import TESTS, ZONES, horizon_name, in_sample_remarks
from tickvar.report.page import (
    Content,
    Html,
    badge,
    details,
    element,
    note,
    section,
    table_of,
    verdict,
)

Row = Mapping[str, Any]
# By horizon, model and level, then by test.
Results = dict[tuple[str, str, float], dict[str, Row]]

_SPANS = {
    JUDGED_SPAN: N_("Every model, over the last 250 days"),
    "all": N_("Every model, over all history"),
    "day": N_("Every model, over the newest day"),
}
_RANKED = 8


def backtest_sections(portfolio: PortfolioDay) -> list[Html]:
    if portfolio.backtests.is_empty():
        return [section(_("Backtests"), note(_("No forecast has an outcome yet.")), depth=3)]
    spans = {span: _results(portfolio, span) for span in _SPANS}
    judged = spans[JUDGED_SPAN]
    leading = {
        key: tests
        for key, tests in judged.items()
        if key[1] == portfolio.settings.leading_model(key[0])
    }
    if _steps(spans["all"]) == _steps(judged):
        del spans["all"]
    # One day of next-day forecasts is one outcome, which tests nothing.
    spans["day"] = {key: tests for key, tests in spans["day"].items() if key[0] != "1d"}
    ends = portfolio.backtests.select("horizon", "as_of").unique().sort("horizon").rows()
    remarks = [
        _("{horizon}: outcomes end on {day}.", horizon=horizon_name(horizon), day=end)
        for horizon, end in ends
        if end < portfolio.day
    ]
    remarks += in_sample_remarks(
        constants
        for span, results in spans.items()
        for horizon, model, _level in results
        for constants in portfolio.in_sample_spans.constants(horizon, model, span)
    )
    return [
        section(
            _("Backtests"),
            note(" ".join(remarks)) if remarks else None,
            _test_table(portfolio, JUDGED_SPAN, leading)
            if leading
            else note(_("The leading model has no outcome yet.")),
            (
                details(_(_SPANS[span]), _test_table(portfolio, span, results), printed=False)
                for span, results in spans.items()
                if results
            ),
            lead=_(
                "Up to the last 250 days, with p values. A right model fails about one test in "
                "twenty. A dash means too little data for the test."
            ),
            depth=3,
        ),
        section(
            _("Model ranking"),
            (_ranking(horizon, judged) for horizon in dict.fromkeys(key[0] for key in judged)),
            lead=_(
                "By quantile loss on the steps that the models share; lower is better. A model "
                "that could be the best is in the 95% model confidence set."
            ),
            depth=3,
        ),
    ]


def _results(portfolio: PortfolioDay, span: str) -> Results:
    results: Results = defaultdict(dict)
    for horizon in portfolio.settings.horizons:
        other = pl.col("model") != portfolio.settings.leading_model(horizon)
        rows = portfolio.backtests.filter(span=span, horizon=horizon).sort(other, "model", "level")
        for row in rows.iter_rows(named=True):
            results[horizon, row["model"], row["level"]][row["test"]] = row
    return dict(results)


def _steps(results: Results) -> list[int]:
    return [tests["kupiec"]["observations"] for tests in results.values()]


def _test_table(portfolio: PortfolioDay, span: str, results: Results) -> Html:
    rows, above = [], ("", "")
    for (horizon, model, level), tests in results.items():
        steps, light = tests["kupiec"]["observations"], tests["traffic_light"]["note"]
        seen = portfolio.in_sample_spans.constants(horizon, model, span)
        name = [model, [" ", badge(_("in sample"), "warn")] if seen else None]
        rows.append(
            [
                "" if horizon == above[0] else element("b", horizon_name(horizon)),
                "" if (horizon, model) == above else name,
                formats.level(level),
                _record(tests["kupiec"]),
                f"{steps * (1 - level):,.1f}",
                badge(_(light), ZONES[light]) if light in ZONES else formats.MISSING,
                *(_test_cell(tests.get(test)) for test in TESTS),
            ]
        )
        above = horizon, model
    headings = [_("Horizon"), _("Model"), _("Level"), _("Breaches"), _("Expected"), _("Zone")]
    headings += map(_, TESTS.values())
    return element("div", table_of(headings, rows, numbers={2, 3, 4}, minor={4}), class_="tests")


def _record(row: Row) -> str:
    return _("{count:,} of {total:,}", count=row["breaches"], total=row["observations"])


def _test_cell(row: Row | None) -> Content:
    remark = row["note"] if row and row["note"] else None
    if row is None or row["passed"] is None:
        return element("span", formats.MISSING, title=remark)
    p_value = element("small", " ", formats.p_value(row["p_value"]))
    return element("span", verdict(row["passed"]), p_value, title=remark)


def _ranking(horizon: str, results: Results) -> list[Content]:
    level = usual_level([key[2] for key in results if key[0] == horizon])
    models = {key[1]: tests for key, tests in results.items() if key[::2] == (horizon, level)}
    order = sorted(models, key=lambda m: models[m].get("rank", {}).get("statistic") or len(models))
    rows = [_ranking_row(model, models[model]) for model in order]

    def ranked(rows: Iterable[list[Content]]) -> Html:
        headings = [_("Rank"), _("Model"), _("Loss (bp)"), _("Breaches"), _("Kupiec")]
        headings += [_("Could be best"), ""]
        return table_of(headings, rows, numbers={0, 2, 3}, minor={3, 5, 6})

    rest = rows[_RANKED:]
    return [
        element("h4", horizon_name(horizon), _(", "), formats.level(level)),
        ranked(rows[:_RANKED]),
        details(ngettext("{n:,} more model", "{n:,} more models", len(rest)), ranked(rest))
        if rest
        else None,
    ]


def _ranking_row(model: str, tests: dict[str, Row]) -> list[Content]:
    rank, best = tests.get("rank", {}), tests.get("model_confidence_set", {})
    # The confidence set's statistic is the loss on the shared steps, which the rank goes by.
    loss = best.get("statistic")
    if loss is None and rank.get("observations") == tests["quantile_loss"]["observations"]:
        loss = tests["quantile_loss"]["statistic"]
    paired, remark = tests.get("loss_difference", {}), ""
    if rank.get("statistic") is None:
        remark = rank.get("note") or ""
    elif paired.get("p_value") is not None and paired["p_value"] < SIGNIFICANCE:
        words = _("better than {model}") if paired["statistic"] < 0 else _("worse than {model}")
        remark = words.format(model=paired["against"])
    return [
        formats.number(rank.get("statistic")),
        model,
        formats.number(None if loss is None else 1e4 * loss),
        _record(tests["kupiec"]),
        _test_cell(tests["kupiec"]),
        formats.plain(best.get("passed")),
        remark,
    ]
