"""The kinds of limit. A new one is a line here, a key in the settings, and its measure or query."""

from collections.abc import Callable
from typing import NamedTuple

from tickvar.limits.exposures import Exposures, Figures
from tickvar.messages.phrase import phrase


class Kind(NamedTuple):
    """`measure` takes its figures from a book. With none, a run has stored them.

    A figure with a `floor` is a price that must stay above its bound, and any other is a fraction.
    """

    label: str
    measure: Callable[[Exposures], Figures] | None = None
    floor: bool = False


def _futures(label: str, rules: str, sign: int) -> Kind:
    return Kind(label, lambda exposures: exposures.futures(rules, sign))


KINDS = {
    "var": Kind(phrase("VaR")),
    "es": Kind(phrase("ES")),
    "tracking_error": Kind(phrase("Tracking error")),
    "stress": Kind(phrase("Stress loss")),
    "issuer": Kind(phrase("Issuer"), Exposures.by_issuer),
    "industry": Kind(phrase("Industry"), Exposures.by_industry),
    "gross_exposure": Kind(phrase("Gross exposure"), Exposures.gross),
    "net_exposure": Kind(phrase("Net exposure"), Exposures.net),
    "total_assets": Kind(phrase("Total assets"), Exposures.total_assets),
    "long_futures": _futures(phrase("Long index futures"), "future", 1),
    "short_futures": _futures(phrase("Short index futures"), "future", -1),
    "short_futures_to_stocks": Kind(
        phrase("Short futures over stocks"), Exposures.short_futures_to_stocks
    ),
    "long_treasury_futures": _futures(phrase("Long treasury futures"), "treasury_future", 1),
    "short_treasury_futures": _futures(phrase("Short treasury futures"), "treasury_future", -1),
    "long_commodity_futures": _futures(phrase("Long commodity futures"), "commodity_future", 1),
    "short_commodity_futures": _futures(phrase("Short commodity futures"), "commodity_future", -1),
    "frozen": Kind(phrase("Frozen or restricted")),
    "slow_to_sell": Kind(phrase("Not saleable in seven days")),
    "unit_value": Kind(phrase("Unit net asset value"), floor=True),
}
