"""What the daily report shows. Nothing here is of a later day than the report's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

import polars as pl

from tickvar.book.breakdown import Breakdown
from tickvar.book.var_limit import is_over, limit_on
from tickvar.factor_model.stored import StoredFactors
from tickvar.limits.checks import DayLimits
from tickvar.limits.sign_off import SignOff
from tickvar.market.contracts import is_index_future
from tickvar.messages.language import N_
from tickvar.messages.phrase import Phrasebook
from tickvar.report import formats
from tickvar.risk.shipped_constants import InSample
from tickvar.settings.portfolio import Portfolio

NOT_RUN = N_("not run")
# The span that a model is judged on, as on the command line.
JUDGED_SPAN = "250d"
_USUAL_LEVEL = 0.99


@dataclass(frozen=True)
class Risk:
    """The leading model's newest forecast from the day's run, at one horizon and level.

    `earlier_var` is the same forecast from the trading day before: intraday, at that time of day.
    """

    horizon: str
    model: str
    level: float
    trade_date: date
    made_at: datetime
    var: float
    es: float
    var_yuan: float | None
    es_yuan: float | None
    earlier_var: float | None
    partial: bool = False
    calendar_factor: float | None = None

    @property
    def level_name(self) -> str:
        return formats.level(self.level)


@dataclass(frozen=True)
class Sources:
    """The leading forecast's row of risk_sources."""

    stand_in_share: float
    uncovered_share: float | None
    substituted_share: float | None
    uncovered_weight: float | None
    substituted_weight: float | None
    partial: bool | None
    partial_reason: str | None


@dataclass(frozen=True)
class Change:
    """The leading forecast's row of var_changes."""

    from_trades: float | None
    from_market: float | None
    from_trades_yuan: float | None
    from_market_yuan: float | None
    message: str | None
    from_calendar: float | None = None
    from_calendar_yuan: float | None = None

    @property
    def whole_yuan(self) -> float:
        return (self.from_trades_yuan or 0.0) + (self.from_market_yuan or 0.0)

    @property
    def cause(self) -> str:
        return self.message or ""


@dataclass(frozen=True)
class Hedge:
    """The leading forecast's row of hedge_effects."""

    unhedged_var: float | None
    unhedged_var_yuan: float | None
    message: str | None

    @property
    def cause(self) -> str:
        return self.message or ""


@dataclass(frozen=True)
class Quality:
    """`cells` has symbol, trade_date, state and problems, for every holding on each of `days`.

    A state is clean, warning, released, provisional, suspended, missing or quarantined; null
    before any data.
    """

    days: list[date]
    cells: pl.DataFrame


@dataclass(frozen=True)
class StoredMeasures:
    """The day's rows of frozen_holdings, book_risk, stress_replays and book_notices."""

    frozen: pl.DataFrame
    risk: pl.DataFrame
    replays: pl.DataFrame
    notices: pl.DataFrame
    phrases: Phrasebook = field(default_factory=Phrasebook)  # of the notices
    sensitivities: pl.DataFrame = field(default_factory=pl.DataFrame)
    option_grid: pl.DataFrame = field(default_factory=pl.DataFrame)


@dataclass(frozen=True)
class FirmFigures:
    """Rows of the tables of those names, for the leading next-day model at one `level`.

    `actual` has the last 250 days with both returns, newest first. `doubtful_share` is the part
    of net assets whose turnover rests on adjusted closes, or on volumes of unknown unit.
    `slowest` has the few rows of `liquidity` that take longest to sell.
    """

    level: float
    member_contributions: pl.DataFrame
    diversification: pl.DataFrame
    saleable_shares: pl.DataFrame
    slowest: pl.DataFrame
    doubtful_share: float
    margin_calls: pl.DataFrame
    actual: pl.DataFrame


@dataclass(frozen=True)
class PortfolioDay:
    """Frames have their tables' columns.

    `stale` says what has changed since the run; `stale_before` has earlier runs whose data has.
    `untested` has the resolved forecasts of horizons whose stored tests do not end on this day.
    `in_sample_spans` says which backtests cover days that shipped constants have seen.
    `phrases` has the codes and arguments of the English that it read from tables.
    """

    name: str
    settings: Portfolio
    day: date
    day_before: date | None
    status: str
    last_run: date | None
    stale: str | None
    stale_before: tuple[date, ...]
    risks: tuple[Risk, ...]
    holdings: pl.DataFrame
    contributions: pl.DataFrame
    notices: pl.DataFrame
    history: Mapping[str, pl.DataFrame]
    backtests: pl.DataFrame
    untested: pl.DataFrame
    quality: Quality
    fits: pl.DataFrame
    replaced: pl.DataFrame
    book: StoredMeasures | None
    names: Mapping[str, str]
    sources: Sources | None
    change: Change | None
    hedge: Hedge | None
    in_sample_spans: InSample
    breakdown: Breakdown
    factors: StoredFactors | None = None
    phrases: Phrasebook = field(default_factory=Phrasebook)
    limits: DayLimits = field(default_factory=DayLimits)
    sign_offs: tuple[SignOff, ...] = ()
    firm: FirmFigures | None = None

    @property
    def lead(self) -> Risk | None:
        return lead_of(self.risks)

    @property
    def partial(self) -> bool:
        """Whether the leading figures leave out too much to be the whole fund's."""
        return bool(self.lead and self.lead.partial)

    @property
    def over_limit(self) -> list[tuple[Risk, float]]:
        """Each figure that is over its limit, with that limit, unless a check says so already."""
        limits = (
            (r, limit_on(self.settings, r.horizon, r.model, r.level, r.calendar_factor))
            for r in self.risks
            if not self.limits.breaches_var(r.horizon)
        )
        return [(risk, limit) for risk, limit in limits if limit and is_over(risk.var, limit)]

    @property
    def stand_in_weight(self) -> float:
        """How much of net assets rests on stand-in returns in the leading forecast."""
        gross = float(self.holdings["weight"].abs().sum())
        return gross * self.sources.stand_in_share if self.sources else 0.0

    @cached_property
    def parts(self) -> pl.DataFrame:
        """The holdings with their contributions and whether each is a `future`, largest first."""
        futures = pl.Series(map(is_index_future, self.holdings["symbol"]), dtype=pl.Boolean)
        rows = self.holdings.with_columns(future=futures)
        key = ["symbol", "holding"]
        rows = rows.join(self.contributions, key, "left", nulls_equal=True, maintain_order="left")
        order = ["var_contribution", "weight"]
        return rows.sort(order, descending=True, nulls_last=True, maintain_order=True)

    @cached_property
    def whole_holdings(self) -> pl.DataFrame:
        """`parts`, with the legs of each holding added up under its name, largest first."""
        direct = pl.col("holding").is_null()
        rows = self.parts.group_by(
            symbol=pl.coalesce("holding", "symbol"),
            future=pl.col("future") & direct,
            legs=~direct,
            maintain_order=True,
        ).agg(pl.sum("weight", "var_contribution", "es_contribution"))
        return rows.sort("var_contribution", descending=True, maintain_order=True)

    @cached_property
    def industries(self) -> pl.DataFrame:
        """`parts` added up, futures apart; empty unless some holding has an industry and a part."""
        rows = self.parts.filter(~pl.col("future"))
        if not rows["industry"].count() or self.contributions.is_empty():
            rows = rows.clear()
        sums = pl.sum("weight", "var_contribution", "es_contribution")
        added = rows.group_by("industry", maintain_order=True).agg(pl.len().alias("holdings"), sums)
        return added.sort("var_contribution", descending=True, maintain_order=True)

    @property
    def leans_on_stand_ins(self) -> bool:
        """Whether the run warned of their share in the leading forecast."""
        horizon = self.lead.horizon if self.lead else ""
        return self.notices.filter(kind="stand_in", severity="warning", horizon=horizon).height > 0

    def named(self, symbol: str) -> str:
        """For a sentence."""
        return f"{self.names[symbol]} {symbol}" if symbol in self.names else symbol

    def tests(self, horizon: str, model: str, level: float) -> pl.DataFrame:
        return self.backtests.filter(span=JUDGED_SPAN, horizon=horizon, model=model, level=level)


@dataclass(frozen=True)
class DailyReport:
    """`refused` has each file that could not be loaded, with the cause."""

    day: date
    portfolios: tuple[PortfolioDay, ...]
    left_out: tuple[str, ...]
    refused: Sequence[tuple[str, str]]
    simulated: bool = False


def usual_level(levels: list[float]) -> float:
    return _USUAL_LEVEL if _USUAL_LEVEL in levels else max(levels)


def lead_of(risks: tuple[Risk, ...]) -> Risk | None:
    """The figure in large type: of the first horizon that has one, at 99% or the top level."""
    first = {risk.level: risk for risk in risks if risk.horizon == risks[0].horizon}
    return first[usual_level(list(first))] if first else None
