"""A fund and its listed options, priced by QuantLib on a known path of volatility."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
import QuantLib as ql

from tickvar.market.calendar import Calendar

FUND, RATE, DISCOUNT = "510050.SH", 0.02, 0.997  # The forward stands below the fund's price.
DAYS = Calendar().before(date(2023, 6, 14), 330)  # The last three are a Friday to a Tuesday.
EX_DATE, PAYOUT = DAYS[-2], 0.02
_RANDOM = np.random.default_rng(30)
MOVES = 0.012 * _RANDOM.standard_normal(len(DAYS))
VOLATILITY_MOVES = 0.03 * _RANDOM.standard_normal(len(DAYS)) - MOVES
# For one session.
VOLATILITIES = 0.012 * np.exp(np.cumsum(VOLATILITY_MOVES))
_KEPT = np.where(np.array(DAYS) >= EX_DATE, 1 - PAYOUT, 1.0)
CLOSES = 3 * np.exp(np.cumsum(MOVES)) * _KEPT


@dataclass(frozen=True)
class Contract:
    code: int
    call: bool
    strike: float
    listed: date
    expiry: date

    @property
    def symbol(self):
        return f"{self.code}.SH"

    def terms(self, row):
        """The strike and the multiplier of a day."""
        kept = _KEPT[row] if self.listed < EX_DATE else 1.0
        return self.strike * kept, 10_000 / kept

    def calculator(self, row, move=0.0, volatility_move=0.0, sessions_on=0):
        day = DAYS[row]
        sessions = len(Calendar().between(day + timedelta(1), self.expiry)) - sessions_on
        deviation = VOLATILITIES[row] * (1 + volatility_move) * math.sqrt(sessions)
        kind = ql.Option.Call if self.call else ql.Option.Put
        payoff = ql.PlainVanillaPayoff(kind, self.terms(row)[0])
        discount = math.exp(-RATE * (self.expiry - day).days / 365)
        return ql.BlackCalculator(payoff, DISCOUNT * CLOSES[row] * (1 + move), deviation, discount)

    def worth(self, row, **scenario):
        """Of one contract, in yuan."""
        return self.calculator(row, **scenario).value() * self.terms(row)[1]


def _contracts():
    """Every 20 sessions, three strikes that live for 50."""
    later, code = (
        [*DAYS, *Calendar().between(DAYS[-1] + timedelta(1), date(2023, 12, 29))],
        10_000_000,
    )
    for row in range(0, len(DAYS) - 5, 20):
        for multiple in (0.95, 1.0, 1.05):
            for call in (True, False):
                code += 1
                yield Contract(
                    code, call, round(multiple * CLOSES[row], 2), DAYS[row], later[row + 50]
                )


CONTRACTS = list(_contracts())
LOW_CALL, LOW_PUT, CALL, PUT, *_ = CONTRACTS[-6:]


def write_market(folder, contracts=CONTRACTS, last=DAYS[-1]):
    """In RiceQuant's layouts."""
    rows = [(row, day) for row, day in enumerate(DAYS) if day <= last]
    fund = {"order_book_id": "510050.XSHG", "date": DAYS, "close": CLOSES}
    pl.DataFrame(fund | {"prev_close": CLOSES / np.exp(MOVES)}).head(len(rows)).write_parquet(
        folder / "510050.parquet"
    )
    if not contracts:
        return
    pl.DataFrame(
        {
            "order_book_id": str(own.code),
            "date": day,
            "close": own.calculator(row).value(),
            "strike_price": own.terms(row)[0],
            "contract_multiplier": own.terms(row)[1],
        }
        for own in contracts
        for row, day in rows
        if own.listed <= day < own.expiry
    ).write_parquet(folder / "options.parquet")
    pl.DataFrame(
        {
            "order_book_id": str(own.code),
            "exchange": "XSHG",
            "type": "Option",
            "underlying_order_book_id": "510050.XSHG",
            "option_type": "C" if own.call else "P",
            "listed_date": own.listed,
            "maturity_date": own.expiry,
            "strike_price": own.terms(-1)[0] if own.expiry >= EX_DATE else own.strike,
            "contract_multiplier": own.terms(-1)[1] if own.expiry >= EX_DATE else 10_000.0,
        }
        for own in contracts
    ).write_parquet(folder / "instruments.parquet")
