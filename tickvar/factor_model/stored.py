"""A book's stored split by factor, as the summary and the report name it. It is quick to import."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from tickvar.factor_model.factors import PREMIUM, STYLES, UNCLASSIFIED, Factor, is_gap
from tickvar.market.option_factors import parts_of
from tickvar.messages.language import N_, _

_TITLES = {
    "market": N_("market"),
    "hong_kong": N_("Hong Kong market"),
    "specific": N_("specific"),
    "size": N_("size"),
    "beta": N_("beta"),
    "momentum": N_("momentum"),
    "residual_volatility": N_("residual volatility"),
    "reversal": N_("reversal"),
    "turnover": N_("turnover rate"),
    "book_to_price": N_("book-to-price"),
    PREMIUM.name: N_("convertible premium"),
}
# By the start of the name of a row that has several series.
_GROUP_TITLES = {
    "curve": N_("{name} yield curve"),
    "vol": N_("{name} implied volatility"),
    "skew": N_("{name} volatility skew"),
}


@dataclass(frozen=True)
class StoredShare:
    factor: Factor
    exposure: float
    volatility: float
    variance_share: float


@dataclass(frozen=True)
class ProfitPart:
    """As a fraction of value, and in yuan."""

    factor: Factor
    profit: float
    profit_yuan: float | None


@dataclass(frozen=True)
class StoredProfit:
    start: date
    days: int
    parts: list[ProfitPart]


@dataclass(frozen=True)
class StoredFactors:
    """`risk` is in falling order of the size of each share, and `notices` have their severity.

    Only a book less its benchmark has a `tracking_error`. `shares` is None with no cross-section.
    """

    volatility: float | None
    tracking_error: float | None
    shares: int | None
    risk: Sequence[StoredShare]
    day: StoredProfit | None
    year: StoredProfit | None
    notices: Sequence[tuple[str, str]]

    def largest(self, count: int) -> list[StoredShare]:
        """Those that would not read as 0%. With no market factor, "specific" would mislead."""
        kinds = {row.factor.kind for row in self.risk if row.exposure}
        if "specific" in kinds and all(row.factor.kind != "market" for row in self.risk):
            return []
        return [row for row in self.risk[:count] if abs(row.variance_share) >= 0.005]

    @property
    def styles(self) -> list[StoredShare]:
        """The largest exposure first."""
        return self._by_exposure([Factor("style", name) for name in STYLES])

    @property
    def industries(self) -> list[StoredShare]:
        """The largest exposure first."""
        return self._by_exposure([r.factor for r in self.risk if r.factor.kind == "industry"])

    def _by_exposure(self, factors: Sequence[Factor]) -> list[StoredShare]:
        rows = (row for row in self.risk if row.factor in factors)
        return sorted(rows, key=lambda row: -abs(row.exposure))


def title(factor: Factor) -> str:
    """In the language spoken."""
    group, _colon, member = factor.name.partition(":")
    if factor.kind in ("rate", "volatility") and group in _GROUP_TITLES:
        return _(_GROUP_TITLES[group], name=member)
    if factor.kind == "basis" and factor != PREMIUM:
        forward = parts_of(factor.name)
        return _("{symbol} basis", symbol=forward[0] if forward else factor.name)
    if is_gap(factor):
        return _("gap to {symbol}", symbol=factor.name)
    if factor.kind == "industry":
        return _("no industry") if factor.name == UNCLASSIFIED else factor.name
    return _(_TITLES[factor.name]) if factor.name in _TITLES else factor.name
