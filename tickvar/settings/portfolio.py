"""The `[portfolios.NAME]` tables."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StrictFloat, StrictInt, ValidationInfo, field_validator, model_validator

from tickvar import catalogue
from tickvar.errors import UsageError
from tickvar.market.instruments import instrument
from tickvar.market.symbols import SYMBOL, is_future, resolve_bare, stated_elsewhere
from tickvar.settings.limits import Limit, Limits
from tickvar.settings.section import Section

Days = Annotated[StrictInt, Field(ge=1)]
Positive = Annotated[StrictFloat, Field(gt=0)]
Lags = Annotated[StrictInt, Field(ge=0, le=10)]
_HALF_DAY_MINUTES = 120


class _Frequency(Section):
    models: tuple[str, ...] = Field(("headline", "historical", "fhs"), min_length=1)
    window_days: Days
    min_history_days: Days

    @property
    def least_days(self) -> int:
        """The least history to forecast from, which is never more than the window."""
        days = [self.min_history_days]
        if "min_history_days" not in self.model_fields_set:
            named = {model.partition("+")[0] for model in self.models if "+" in model}
            days += [part.least_days for name, part in catalogue.FILTERS.items() if name in named]
        return min(max(days), self.window_days)

    @field_validator("models")
    @classmethod
    def _expanded(cls, models: tuple[str, ...]) -> tuple[str, ...]:
        return catalogue.expand(models)


class Intraday(_Frequency):
    horizons: tuple[str, ...] = Field(("event", "5m"), min_length=1)
    window_days: Days = 18
    min_history_days: Days = 5
    threshold_ticks: int | Literal["auto"] = "auto"
    acd_law: Literal["exponential", "weibull", "gengamma"] = "exponential"
    acd_order: tuple[Annotated[Lags, Field(ge=1)], Lags] = (1, 1)

    @field_validator("threshold_ticks", mode="before")
    @classmethod
    def _whole_ticks(cls, ticks: object) -> object:
        if ticks != "auto" and not (type(ticks) is int and ticks >= 1):
            raise ValueError(f'{ticks!r} must be "auto" or a whole number of ticks, at least 1.')
        return ticks

    @field_validator("horizons")
    @classmethod
    def _known_horizons(cls, horizons: tuple[str, ...]) -> tuple[str, ...]:
        for horizon in horizons:
            clock = re.fullmatch(r"([1-9][0-9]*)m", horizon)
            if horizon != "event" and not (clock and _HALF_DAY_MINUTES % int(clock[1]) == 0):
                raise ValueError(
                    f"unknown horizon {horizon!r}: use 'event', or minutes that divide 120, "
                    "such as '1m', '5m' or '30m'."
                )
        return tuple(dict.fromkeys(horizons))


class Daily(_Frequency):
    window_days: Days = 1000
    min_history_days: Days = 120
    refit: Literal["daily", "weekly", "monthly"] = "monthly"


class Portfolio(Section):
    """It has one of fixed `weights`, a file of dated `positions`, and `members` to add up."""

    weights: dict[str, StrictFloat] = Field(default_factory=dict)
    positions: Path | None = None
    look_through: Path | None = None  # the legs behind its swaps and other opaque holdings
    members: tuple[str, ...] = ()
    benchmark: dict[str, Positive] = Field(default_factory=dict)  # weights; the rest is cash
    value: Positive | None = None
    levels: tuple[StrictFloat, ...] = Field((0.95, 0.99, 0.995), min_length=1)
    on_missing: Literal["fail", "hold"] = "fail"
    proxy: str | None = None  # the index behind its stand-in returns
    # By a holding's code in the position file, or by its kind: the symbol to model it as.
    substitutes: dict[str, str] = Field(default_factory=dict)
    # The share of a holding's daily turnover that it can trade.
    participation: Annotated[StrictFloat, Field(gt=0, le=1)] = 0.2
    limits: Limits = Limits()
    # By horizon, as a fraction of value: a bound on the leading model's VaR at the top level.
    var_limit: dict[str, Positive] = Field(default_factory=dict, validate_default=True)
    # Whether that bound is on VaR as it would be before an ordinary night.
    var_limit_without_calendar: bool = False
    intraday: Intraday | None = None
    daily: Daily | None = None

    @property
    def horizons(self) -> tuple[str, ...]:
        """Next-day first."""
        return (*(["1d"] if self.daily else []), *(self.intraday.horizons if self.intraday else []))

    @property
    def parts(self) -> tuple[str, ...]:
        """The portfolios that it is made from."""
        return self.members

    @property
    def all_limits(self) -> list[Limit]:
        """Those of its table of `limits`, and its `var_limit` on each horizon."""
        on_var = (Limit("var", horizon, bound) for horizon, bound in self.var_limit.items())
        return list({own[:2]: own for own in (*on_var, *self.limits.each())}.values())

    def frequency(self, daily: bool) -> Daily | Intraday:
        """Its `daily` or its `intraday` table, which it must have."""
        table = self.daily if daily else self.intraday
        assert table is not None
        return table

    def with_proxy(self, symbols: Sequence[str]) -> list[str]:
        """The symbols whose daily bars it reads, when it holds these."""
        return list(dict.fromkeys([*symbols, *filter(None, [self.proxy])]))

    def leading_model(self, horizon: str) -> str:
        """The model that summaries lead with: `headline`, else the first one named."""
        section = self.daily if horizon == "1d" else self.intraday
        models = section.models if section else ()
        return "headline" if "headline" in models or not models else models[0]

    def check_size(self, assets: int) -> None:
        """Refuses a book that is too large for one of the models, or an unknown model."""
        for horizon in self.horizons:
            if assets > (
                most := catalogue.MOST_ASSETS.get(horizon, catalogue.MOST_ASSETS["clock"])
            ):
                raise UsageError(
                    f"{assets} holdings; the limit for the horizon {horizon} is {most}."
                )
        for name in self.intraday.models if self.intraday else ():
            catalogue.check_model(name, "intraday", assets)
        for name in self.daily.models if self.daily else ():
            catalogue.check_model(name, "daily", assets)

    @field_validator("positions", "look_through", mode="before")
    @classmethod
    def _named(cls, path: object, info: ValidationInfo) -> object:
        if not isinstance(path, str | Path | None) or (isinstance(path, str) and not path.strip()):
            example = "legs" if info.field_name == "look_through" else "positions"
            raise ValueError(f'name a file, like "{example}.csv".')
        return path

    @field_validator("weights")
    @classmethod
    def _held(cls, weights: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        named = {_checked(symbol, info): weight for symbol, weight in weights.items()}
        if len(named) < len(weights):
            raise ValueError("a symbol stands twice, with and without its market: keep one.")
        held = {symbol: weight for symbol, weight in sorted(named.items()) if weight != 0}
        if not held:
            raise ValueError("the weights are all zero: give at least one holding a weight.")
        return held

    @field_validator("benchmark", mode="before")
    @classmethod
    def _as_a_mix(cls, benchmark: object) -> object:
        if not isinstance(benchmark, str | dict) or not benchmark:
            raise ValueError('name an index, like "000905.SH", or give a table of weights.')
        return {benchmark: 1.0} if isinstance(benchmark, str) else benchmark

    @field_validator("benchmark")
    @classmethod
    def _indices(cls, mix: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        for symbol in filter(is_future, named := cls._held(mix, info)):
            raise ValueError(f"{symbol} expires: name its index instead.")
        if (whole := round(sum(named.values()), 9)) > 1:
            raise ValueError(f"the weights add up to {whole:g}: give fractions, at most 1 in all.")
        return named

    @field_validator("proxy")
    @classmethod
    def _symbol(cls, proxy: str | None, info: ValidationInfo) -> str | None:
        return proxy if proxy is None else _checked(proxy, info)

    @field_validator("substitutes")
    @classmethod
    def _lasting(cls, substitutes: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        named = {code: _checked(symbol, info) for code, symbol in substitutes.items()}
        for symbol in filter(is_future, named.values()):
            raise ValueError(f"{symbol} expires: name its index instead.")
        return named

    @field_validator("var_limit")
    @classmethod
    def _with_limits(cls, bounds: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        """`limits.var` is the same limit as `var_limit` on the next day, with a warning level."""
        if (given := info.data.get("limits", Limits()).var) is None:
            return bounds
        if bounds.get("1d", given.bound) != given.bound:
            raise ValueError("it and `limits.var` give two limits on next-day VaR: keep one.")
        return bounds | {"1d": given.bound}

    @field_validator("levels")
    @classmethod
    def _confidence(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0.5 < level <= 0.9999 for level in levels):
            raise ValueError("a level is a confidence above 0.5 and up to 0.9999, such as 0.99.")
        return tuple(sorted(set(levels)))

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.intraday is None and self.daily is None:
            raise ValueError("add an `intraday` or a `daily` table, or both.")
        given = [key for key in ("weights", "positions", "members") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"it has both `{given[0]}` and `{given[1]}`: keep one.")
        if not given:
            raise ValueError("add `weights`, or `positions` with the name of a file, or `members`.")
        if self.members and self.value:
            raise ValueError("a total's value is the sum of its members' values: remove `value`.")
        for key in ("substitutes", "look_through"):
            if getattr(self, key) and not self.positions:
                raise ValueError(f"`{key}` is for holdings in a file of `positions`: remove it.")
        self.check_size(len(self.weights))
        self._check_limits()
        for horizon in set(self.var_limit) - set(self.horizons):
            raise ValueError(f"`var_limit` names {horizon!r}, which is not one of its horizons.")
        return self

    def _check_limits(self) -> None:
        """A limit that could never be judged is a mistake in the settings."""
        valued = self.value or not self.weights
        needs = {
            "var": (self.daily, "a `daily` table"),
            "es": (self.daily, "a `daily` table"),
            "tracking_error": (self.benchmark, "a `benchmark`"),
            "frozen": (valued, "a `value`"),
            "slow_to_sell": (valued, "a `value`"),
            "unit_value": (self.positions, "valuation sheets as its `positions`"),
        }
        for name, (present, words) in needs.items():
            if getattr(self.limits, name) and not present:
                raise ValueError(f"`limits.{name}` needs {words}.")


def _checked(symbol: str, info: ValidationInfo) -> str:
    """The symbol, with its market where a bare code can only be one thing."""
    if SYMBOL.fullmatch(symbol) and instrument(symbol).kind in ("yield", "factor"):
        raise ValueError(f"{symbol} is a risk factor that cannot be held: name a security.")
    if SYMBOL.fullmatch(symbol) or (info.context or {}).get("any_name"):
        return symbol
    if re.fullmatch(r"[0-9]{6}|[A-Z]{2}[0-9]{4}", symbol) or stated_elsewhere(symbol):
        return resolve_bare(symbol)
    raise ValueError(f'{symbol!r} is no symbol: write six digits and the market, like "600016.SH".')
