"""What a book's figures leave out, and the one rule for when that makes them partial."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from tickvar.messages.notice import Notice, notice, some

# Figures that leave out more of net assets than this are partial.
MOST_LEFT_OUT = 0.10
# A book looks hedged if its smaller side, long or short, is this much of the larger.
_LOOKS_HEDGED = 0.5
# It only looks so if what is left out would widen its net exposure by this much of net assets.
_UNSEEN_EXPOSURE = 0.05
_EQUITIES = ("share", "hong_kong", "b_share")


class LeftOut(NamedTuple):
    """A holding that is in no figure. `weight` is of net assets, and None if it is unknown."""

    name: str
    kind: str
    weight: float | None


@dataclass(frozen=True)
class Uncovered:
    """What a book holds that is not modelled as itself.

    Sizes are longs plus shorts, as fractions of net assets. `substituted_weight` is modelled as
    other symbols, and `modelled_weight` as itself.
    """

    left_out: tuple[LeftOut, ...] = ()
    substituted_weight: float = 0.0
    modelled_weight: float = 0.0

    @property
    def partial(self) -> bool:
        """Whether the figures must not be taken for the whole fund's."""
        return self._too_large or self.unknown_size > 0

    @property
    def weight(self) -> float:
        """Of what is left out and has a known size."""
        return math.fsum(abs(held.weight or 0.0) for held in self.left_out)

    @property
    def unknown_size(self) -> int:
        """How many holdings are left out and in no weight."""
        return sum(held.weight is None for held in self.left_out)

    @property
    def share(self) -> float:
        """`weight` as a part of the gross exposure of known size."""
        return self.weight / self._whole

    @property
    def substituted_share(self) -> float:
        return self.substituted_weight / self._whole

    def notices(self, weights: Iterable[float]) -> Iterator[Notice]:
        """They name what is left out, beside the modelled `weights`."""
        sized = sorted((h for h in self.left_out if h.weight), key=lambda h: -abs(h.weight or 0))
        if unknown := [f"{h.name} ({h.kind})" for h in self.left_out if h.weight is None]:
            yield notice("warning", "uncovered.unknown_size", symbols=some(unknown))
        if sized:
            code = "uncovered.partial" if self._too_large else "uncovered"
            yield notice("warning", code, symbols=some([h.name for h in sized]), weight=self.weight)
        if self.partial:
            yield from self._of_the_hedge(list(weights))

    def _of_the_hedge(self, weights: list[float]) -> Iterator[Notice]:
        """A hedge that is counted against only some of what it hedges makes the risk look small."""
        net, gross = math.fsum(weights), math.fsum(map(abs, weights))
        longs, shorts = (gross + net) / 2, (gross - net) / 2
        if min(longs, shorts) <= _LOOKS_HEDGED * max(longs, shorts):
            return
        equities = net + sum(h.weight or 0.0 for h in self.left_out if h.kind in _EQUITIES)
        all_but_bonds = net + sum(h.weight or 0.0 for h in self.left_out if h.kind != "bond")
        if abs(equities) - abs(net) > _UNSEEN_EXPOSURE:
            yield notice("warning", "uncovered.looks_hedged", net=net, whole=equities)
        elif abs(all_but_bonds) - abs(net) > _UNSEEN_EXPOSURE or self.unknown_size:
            yield notice("warning", "uncovered.may_look_hedged", net=net)

    @property
    def _too_large(self) -> bool:
        # Rounded, so that parts which add up to the bound itself are not over it.
        return round(self.weight, 9) > MOST_LEFT_OUT

    @property
    def _whole(self) -> float:
        return (self.modelled_weight + self.weight + self.substituted_weight) or 1.0
