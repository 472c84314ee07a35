"""What options, convertibles, bonds and the other futures count for in each limit."""

from dataclasses import dataclass

import pytest

from tickvar.book.derived import margined
from tickvar.book.holdings import Book
from tickvar.limits.exposures import Directory, Exposures
from tickvar.limits.kinds import KINDS
from tickvar.market.terms import Terms
from tickvar.positions.future import Future
from tickvar.positions.priced import Priced

BANK, H_SHARE, CONVERTIBLE, BOND = "600036.SH", "03968.HK", "113050.SH", "2228001.IB"
MAKER, SOLD_PUT, INDEX_PUT = "600031.SH", "MAKER-P.OTC", "IO2506-P-4000.CFX"
TERMS = Terms(
    {
        **{symbol: {"issuer": "招商银行"} for symbol in (BANK, H_SHARE, BOND)},
        CONVERTIBLE: {"underlying": BANK},
        SOLD_PUT: {"underlying": MAKER, "issuer": "a broker"},
    }
)


@dataclass(frozen=True, slots=True)
class WithDelta(Priced):
    delta: float

    @property
    def greeks(self):
        return {"delta": self.delta}


FUTURES = {"IF2506.CFX": -0.2, "T2506.CFX": -0.3, "TF2506.CFX": 0.12, "RB2505.SHF": 0.07}
BOOK = Book(
    (
        *map(Priced, (BANK, H_SHARE, BOND, MAKER), (0.05, 0.03, 0.5, 0.4)),
        WithDelta(CONVERTIBLE, 0.04, 0.5),
        WithDelta(SOLD_PUT, -0.01, -6.0),  # like 6% of the share
        WithDelta(INDEX_PUT, 0.005, -20.0),  # like a short of 10% in the index
        *map(Future, FUTURES, FUTURES.values()),
    )
)


def figures(name):
    exposures = Exposures.of(BOOK, Directory(TERMS, {BANK: "银行", MAKER: "机械"}))
    return {subject: figure.value for subject, figure in KINDS[name].measure(exposures).items()}


def test_an_issuer_has_its_shares_bonds_and_convertibles_and_the_delta_of_options_on_it():
    assert figures("issuer") == pytest.approx({"": 0, "招商银行": 0.62, MAKER: 0.46})
    assert figures("industry") == pytest.approx({"": 0, "银行": 0.62, "机械": 0.46})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gross_exposure", 0.98 + 0.04 + 0.06 + 0.10 + 0.69),
        ("net_exposure", 0.48 + 0.02 + 0.06 - 0.10 - 0.20),
        ("total_assets", 0.98 + 0.04 + 0.005),
        ("long_futures", 0),
        ("short_futures", 0.2),
        ("short_futures_to_stocks", 0.2 / 0.48),
        ("long_treasury_futures", 0.12),
        ("short_treasury_futures", 0.3),
        ("long_commodity_futures", 0.07),
        ("short_commodity_futures", 0),
    ],
)
def test_each_kind_counts_where_it_belongs(name, value):
    assert figures(name) == pytest.approx({"": value})


def test_every_future_and_only_the_short_options_can_call_for_margin():
    assert set(margined(BOOK, TERMS).symbols) == {SOLD_PUT, *FUTURES}
