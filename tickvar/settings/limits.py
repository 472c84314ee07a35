"""The `[portfolios.NAME.limits]` tables. `tickvar.limits.kinds` says what each key measures."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, StrictFloat, model_validator

from tickvar.settings.section import Section

Level = Annotated[StrictFloat, Field(ge=0)]


class Bound(Section):
    """The most that a figure may be, and the level at which to warn. A number is a `bound`."""

    bound: Level
    warning: Level | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_number(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Bound) else {"bound": given}

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if problem := self._problem():
            raise ValueError(problem)
        return self

    def _problem(self) -> str | None:
        if self.warning is not None and self.warning >= self.bound:
            return f"the warning, {self.warning:g}, must be below the bound, {self.bound:g}."
        return None


class Share(Bound):
    """On a part of net assets. A percentage in its place would never be breached."""

    def _problem(self) -> str | None:
        if self.bound > 1:
            return f"{self.bound:g} is over 100%: give a fraction, like {self.bound / 100:g}."
        return super()._problem()


class Multiple(Bound):
    """On a figure that leverage may take past net assets."""

    def _problem(self) -> str | None:
        if self.bound >= 10:
            return f"{self.bound:g} looks like a percentage: write {self.bound / 100:g}."
        return super()._problem()


class Concentration(Share):
    """On each issuer or industry, other than those that are `exempt`."""

    exempt: tuple[str, ...] = ()


class Floor(Bound):
    """A line that a figure must stay above."""

    def _problem(self) -> str | None:
        if self.warning is not None and self.warning <= self.bound:
            return f"the warning, {self.warning:g}, must be above the bound, {self.bound:g}."
        return None


class Limit(NamedTuple):
    """One bound. `subject` is a horizon or a stress period, for the kinds that are set by one."""

    name: str
    subject: str
    bound: float
    warning: float | None = None
    exempt: tuple[str, ...] = ()


class Limits(Section):
    """A portfolio's limits, by kind."""

    var: Share | None = None
    es: Share | None = None
    tracking_error: Share | None = None
    stress: dict[str, Share] = Field(default_factory=dict)
    issuer: Concentration | None = None
    industry: Concentration | None = None
    gross_exposure: Multiple | None = None
    net_exposure: Multiple | None = None
    total_assets: Multiple | None = None
    long_futures: Multiple | None = None
    short_futures: Multiple | None = None
    short_futures_to_stocks: Multiple | None = None
    long_treasury_futures: Multiple | None = None
    short_treasury_futures: Multiple | None = None
    long_commodity_futures: Multiple | None = None
    short_commodity_futures: Multiple | None = None
    frozen: Share | None = None
    slow_to_sell: Share | None = None
    unit_value: Floor | None = None

    def each(self) -> Iterator[Limit]:
        """Those that are set."""
        for name, given in self:
            subject = "1d" if name in ("var", "es") else ""
            for key, own in (given if isinstance(given, dict) else {subject: given}).items():
                if own is not None:
                    yield Limit(name, key, own.bound, own.warning, getattr(own, "exempt", ()))
