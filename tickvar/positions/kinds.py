"""Which kind of position each kind of instrument makes."""

from tickvar.market.instruments import Instrument
from tickvar.positions.bond import Bond
from tickvar.positions.convertible import Convertible
from tickvar.positions.foreign import Foreign
from tickvar.positions.future import Future
from tickvar.positions.option import Option
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Position

# By `Instrument.kind`. Anything else follows its own price.
POSITIONS: dict[str, type[Position]] = {
    "future": Future,
    "option": Option,
    "convertible": Convertible,
    "bond": Bond,
}


def position_kind(terms: Instrument) -> type[Position]:
    return POSITIONS.get(terms.kind, Priced if terms.currency == "CNY" else Foreign)
