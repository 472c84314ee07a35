"""The one rule for a VaR that is over its limit: which figure is bounded, and when it is over."""

from tickvar.settings.portfolio import Portfolio


def limit_on(
    portfolio: Portfolio,
    horizon: str,
    model: str,
    level: float,
    calendar_factor: float | None = None,
) -> float | None:
    """`var_limit` bounds the leading model's VaR at the top level, and no other figure.

    A limit on VaR without the calendar is multiplied by the forecast's `calendar_factor`, so that
    it can stand beside the VaR that is shown.
    """
    bounded = (model, level) == (portfolio.leading_model(horizon), portfolio.levels[-1])
    if not bounded or (limit := portfolio.var_limit.get(horizon)) is None:
        return None
    return limit * (calendar_factor or 1.0) if portfolio.var_limit_without_calendar else limit


def is_over(var: float, limit: float | None) -> bool:
    """A VaR that equals its limit is within it."""
    return limit is not None and bool(var > limit)
