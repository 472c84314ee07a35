"""A futures contract: a notional on the return of its settlement price."""

from dataclasses import dataclass
from typing import ClassVar

from tickvar.positions.priced import Priced


@dataclass(frozen=True, slots=True)
class Future(Priced):
    """Its weight is contracts times settlement price times multiplier, over the value."""

    funded: ClassVar[bool] = False
