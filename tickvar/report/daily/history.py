"""Returns against VaR, and the breaches."""

from typing import Any

import polars as pl

from tickvar.market.sessions import TRADING_SECONDS, trading_seconds
from tickvar.messages.language import _, ngettext
from tickvar.report import charts, formats
from tickvar.report.charts import Axis, Series
from tickvar.report.daily.contents import PortfolioDay, Risk
from tickvar.report.daily.judgement import breach_count, horizon_name, span
from tickvar.report.page import Content, Html, details, element, note, section, table
from tickvar.report.thumbnail import returns_against_var

_LISTED = 250
_OPEN_UP_TO = 8
_LABELS = 5
_HOURS = {0.0: "09:30", 0.25: "10:30", 0.5: "11:30 / 13:00", 0.75: "14:00", 1.0: "15:00"}


def history_section(portfolio: PortfolioDay) -> Html:
    parts = [
        _horizon(horizon, steps)
        for horizon, steps in portfolio.history.items()
        if not steps.is_empty()
    ]
    lead = _("A breach is a return below the VaR line. The axis counts trading time only.")
    if portfolio.settings.intraday:
        lead += _(" Intraday charts hold the latest few days; the backtests go back further.")
    shown = [note(lead), *parts] if parts else note(_("No forecast has been made yet."))
    return section(_("Returns against VaR"), shown, depth=3)


def thumbnail(portfolio: PortfolioDay, risk: Risk) -> Html | None:
    """For the card. None until some outcome is known."""
    steps = portfolio.history.get(risk.horizon)
    if steps is None or not steps["breach"].count():
        return None
    title, first, last = _("Returns against VaR"), steps["trade_date"][0], steps["trade_date"][-1]
    chart, days = returns_against_var(steps, title), note(span(first, last))
    return element("div", element("h3", title), chart, days, class_="thumbnail")


def trading_axis(steps: pl.DataFrame, intraday: bool) -> tuple[pl.Series, Axis]:
    """Each day is one unit long, so lunch, nights and holidays take no room."""
    days = steps["trade_date"].unique().sort().to_list()
    place = pl.col("trade_date").rank("dense").cast(pl.Float64) - 1
    if intraday:
        place += trading_seconds(pl.col("made_at")) / TRADING_SECONDS
    every = -(-len(days) // _LABELS)
    ticks = {float(n): formats.month_day(days[n]) for n in range(0, len(days), every)}
    if intraday and len(days) == 1:
        ticks = _HOURS
    limits = (-0.01, len(days) + 0.01) if intraday else (-0.8, len(days) - 0.2)
    return steps.select(place).to_series(), Axis(ticks=ticks, limits=limits)


def _horizon(horizon: str, steps: pl.DataFrame) -> list[Content]:
    known = steps["breach"].count()
    if not known:
        return [note(_("{horizon}: no outcome is known yet.", horizon=horizon_name(horizon)))]
    intraday = horizon != "1d"
    place, axis = trading_axis(steps, intraday)
    when = pl.col("made_at").dt.strftime("%F %T") if intraday else pl.col("trade_date")
    steps = steps.with_columns(place=place, when=when.cast(pl.String))
    breaches = steps.filter("breach")
    model, level = steps.select("model", "level").row(0)
    first, last = steps["trade_date"][0], steps["trade_date"][-1]
    title = _(
        "{horizon}: {model} at {level}, {days}",
        horizon=horizon_name(horizon),
        model=model,
        level=formats.level(level),
        days=first if first == last else span(first, last),
    )

    def series(name: str, rows: pl.DataFrame, values: pl.Series, **look: Any) -> Series:
        return Series(name, rows["place"], values, hover=rows["when"], **look)

    chart = charts.lines(
        title,
        [
            series(
                _("Return"),
                steps,
                steps["realized_return"],
                style="line" if intraday else "bars",
                colour=charts.GREY,
                size=1,
            ),
            series("VaR", steps, -steps["var"], colour=charts.BLUE),
            series(
                _("Breach"),
                breaches,
                breaches["realized_return"],
                style="points",
                colour=charts.RED,
                size=8,
            ),
        ],
        axis,
        Axis(format=".2%"),
        height=260,
    )
    tally = ngettext(
        "{breaches} in the {n:,} outcome charted",
        "{breaches} in the {n:,} outcomes charted",
        known,
        breaches=breach_count(breaches.height),
    )
    if breaches.is_empty():
        return [chart, note(_("{record}.", record=tally))]
    return [
        chart,
        details(
            tally,
            _breach_table(breaches, intraday),
            opened=breaches.height <= _OPEN_UP_TO,
        ),
    ]


def _breach_table(breaches: pl.DataFrame, intraday: bool) -> Html:
    loss = -pl.col("realized_return")
    rows = breaches.reverse().select(
        pl.col("when").alias(_("Step from") if intraday else _("Day")),
        loss.alias(_("Loss")),
        pl.col("var").alias("VaR"),
        pl.col("es").alias("ES"),
        pl.when(pl.col("var") > 0).then(loss / pl.col("var")).alias(_("Loss / VaR")),
    )
    cells = dict.fromkeys((_("Loss"), "VaR", "ES"), formats.percent)
    return table(rows, cells | {_("Loss / VaR"): lambda x: formats.number(x, 3)}, limit=_LISTED)
