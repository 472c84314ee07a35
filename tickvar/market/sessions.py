"""The trading day. Times are seconds after midnight, exchange time."""

from datetime import date

from tickvar.market.symbols import is_fund

OPENING_AUCTION = 9 * 3600 + 25 * 60
MORNING = (9 * 3600 + 30 * 60, 11 * 3600 + 30 * 60)
AFTERNOON = (13 * 3600, 15 * 3600)
CLOSING_AUCTION = 14 * 3600 + 57 * 60
AFTER_HOURS = (15 * 3600 + 5 * 60, 15 * 3600 + 30 * 60)
# Real files print up to a few seconds after each bell.
LATE_PRINT_SECONDS = 60

# The values of `trades.phase`.
PHASES = ("opening_auction", "continuous", "closing_auction", "after_hours", "outside")

# The circuit breaker ended these days early; no calendar library knows.
EARLY_CLOSES = {date(2016, 1, 4): 13 * 3600 + 34 * 60, date(2016, 1, 7): 10 * 3600}


def has_closing_auction(symbol: str, day: date) -> bool:
    """Whether continuous trading stops at 14:57."""
    if symbol.endswith(".SH"):
        return day >= (date(2026, 7, 6) if is_fund(symbol) else date(2018, 8, 20))
    return day >= date(2006, 7, 1)
