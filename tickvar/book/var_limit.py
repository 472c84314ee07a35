"""The one rule for a VaR that is over its limit: which figure is bounded, and when it is over."""

from tickvar.settings.portfolio import Portfolio


def limit_on(portfolio: Portfolio, horizon: str, model: str, level: float) -> float | None:
    """`var_limit` bounds the leading model's VaR at the top level, and no other figure."""
    bounded = (model, level) == (portfolio.leading_model(horizon), portfolio.levels[-1])
    return portfolio.var_limit.get(horizon) if bounded else None


def is_over(var: float, limit: float | None) -> bool:
    """A VaR that equals its limit is within it."""
    return limit is not None and bool(var > limit)
