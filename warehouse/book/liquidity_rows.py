"""A day's liquidity as the rows of its tables."""

import math
from collections.abc import Iterator

from tickvar.book.liquidity import saleable, unrestricted
from tickvar.pipeline.frames import Block
from tickvar.planning.liquidity import LiquidityPlan
from warehouse.book.liquidity import LIQUIDITY_RUNS
from warehouse.results.commit import Tables


def _run(plan: LiquidityPlan) -> Iterator[Block]:
    yield {"cash_yuan": plan.cash, "settlement_reserve_yuan": plan.settlement_reserve}


def _holdings(plan: LiquidityPlan) -> Iterator[Block]:
    value = plan.book.value or math.nan
    for sale in plan.sales:
        yield {
            "trade_date": plan.held_on,
            "symbol": sale.symbol,
            "days_to_sell": sale.days_to_sell,
            "state": sale.state,
            "weight": sale.exposure / value,
            "restricted_weight": sale.restricted / value,
            "participation": sale.participation,
            "turnover_yuan": sale.turnover,
            "turnover_days": sale.market.days,
            "turnover_source": sale.turnover_source,
        }


def _shares(plan: LiquidityPlan) -> Iterator[Block]:
    if not (plan.sales and (value := plan.book.value)):
        return

    whole = {
        "trade_date": plan.held_on,
        "held_share": math.fsum(sale.owned for sale in plan.sales) / value,
        "frozen_share": unrestricted(plan.sales, "suspended", "locked") / value,
        "restricted_share": math.fsum(sale.restricted for sale in plan.sales) / value,
        "unknown_share": unrestricted(plan.sales, "unknown") / value,
        "uncovered_share": plan.book.uncovered.weight,
        "cash_share": None if plan.cash is None else plan.cash / value,
        "partial": plan.book.partial,
    }
    for turnover, days, yuan in saleable(plan.sales):
        yield whole | {"turnover": turnover, "days": days, "saleable_share": yuan / value}


LIQUIDITY_TABLES = Tables(
    LIQUIDITY_RUNS,
    {
        LIQUIDITY_RUNS.table: ("run_date", _run),
        "liquidity": ("run_date", _holdings),
        "saleable_shares": ("run_date", _shares),
    },
)
