"""The factor model's results as the rows of their tables."""

from collections.abc import Iterator
from dataclasses import dataclass

from tickvar.factor_model.book import BookFactors
from tickvar.factor_model.cross_section import CrossSection
from tickvar.factor_model.plans import CrossSectionPlan
from tickvar.factor_model.profit import added_up
from tickvar.messages.notice import Notice
from tickvar.pipeline.frames import Block
from warehouse.factor_model.planning import FACTOR_DAYS, FACTOR_RUNS
from warehouse.results.commit import Tables


@dataclass(frozen=True)
class MarketDay:
    plan: CrossSectionPlan
    section: CrossSection
    notices: tuple[Notice, ...] = ()


def _day(made: MarketDay) -> Iterator[Block]:
    yield {"shares": len(made.section.symbols), "size_source": made.section.styles.size_source}


def _run(made: BookFactors) -> Iterator[Block]:
    yield {
        "trade_date": made.plan.held_on,
        "volatility": made.split and made.split.volatility,
        "tracking_error": made.tracking_error,
        "shares": made.shares,
        "partial": made.plan.book.partial,
    }


def _risk(made: BookFactors) -> Iterator[Block]:
    for share in made.split.shares if made.split else ():
        names = {"factor": share.factor.name, "kind": share.factor.kind}
        yield share._asdict() | names | {"trade_date": made.plan.held_on}


def _profits(made: BookFactors) -> Iterator[Block]:
    last = [own for own in made.profits if own.day == made.plan.day]
    for period, days in (("day", last), ("year", made.profits)):
        for factor, (profit, yuan) in added_up(days).items():
            span = {"period": period, "start_date": days[0].day, "days": len(days)}
            names = {"factor": factor.name, "kind": factor.kind}
            yield span | names | {"profit": profit, "profit_yuan": yuan}


def _notices(made: BookFactors) -> Iterator[Block]:
    return ({"severity": found.severity, "message": found.message} for found in made.notices)


MARKET_TABLES = Tables[MarketDay](
    FACTOR_DAYS,
    {
        "internal.factor_days": ("trade_date", _day),
        "internal.factor_returns": ("trade_date", lambda made: made.section.return_rows()),
        "internal.factor_exposures": ("trade_date", lambda made: made.section.exposure_rows()),
    },
)
BOOK_TABLES = Tables[BookFactors](
    FACTOR_RUNS,
    {
        "factor_runs": ("run_date", _run),
        "factor_risk": ("run_date", _risk),
        "factor_profits": ("run_date", _profits),
        "factor_notices": ("run_date", _notices),
    },
)
