"""The part of a book that no model covers, and the symbols that stand in for some of it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from tickvar.book.partial import LeftOut, Uncovered
from tickvar.market.symbols import SYMBOL
from tickvar.messages.notice import Notice, notice, some
from tickvar.readers.positions.cells import masked
from tickvar.readers.positions.statement import Holding, Statement

Sized = list[tuple[Holding, float]]
# A position's symbol, and the holding that it is a leg of, if any.
Key = tuple[str, str]


@dataclass(frozen=True)
class Remainder:
    """The holdings that are not modelled as themselves. Sizes are all yuan, or all weights."""

    left_out: Sized
    substituted: Sized
    of_unknown_size: list[Holding]
    substitutes: Mapping[str, str]

    @classmethod
    def of(
        cls, holdings: Sequence[Holding], statement: Statement, substitutes: Mapping[str, str]
    ) -> "Remainder":
        """`substitutes` is the setting. Nothing can stand in for a holding that has no size."""
        made = cls([], [], [], substitutes)
        for holding in holdings:
            if not (size := _size(holding, statement)):
                made.of_unknown_size.append(holding)
            else:
                group = made.substituted if made._substitute(holding) else made.left_out
                group.append((holding, size))
        return made

    @property
    def assets(self) -> list[float]:
        """The sizes that are part of the portfolio's value, as a future's notional is not."""
        sized = self.left_out + self.substituted
        return [size for held, size in sized if held.kind != "future" and not held.leg_of]

    def with_legs_over(self, value: float) -> "Remainder":
        """Legs are given in yuan, even beside a statement of weights."""
        left_out, substituted = (
            [(held, size / value if held.leg_of else size) for held, size in sized]
            for sized in (self.left_out, self.substituted)
        )
        return replace(self, left_out=left_out, substituted=substituted)

    def added_to(self, sizes: Mapping[Key, float]) -> dict[Key, float]:
        """The modelled holdings' sizes with those of the substitutes, in order."""
        whole = defaultdict(float, sizes)
        for holding, size in self.substituted:
            whole[self._substitute(holding), holding.leg_of] += size
        return {key: whole[key] for key in sorted(whole) if whole[key]}

    def beside(self, modelled: float, unit: float) -> Uncovered:
        """In weights, given the gross size of the modelled holdings and the portfolio's value."""
        left_out = (
            *(LeftOut(_label(held), held.kind, size / unit) for held, size in self.left_out),
            *(LeftOut(_label(held), held.kind, None) for held in self.of_unknown_size),
        )
        if not (left_out or self.substituted):
            return Uncovered()
        return Uncovered(left_out, _gross(self.substituted) / unit, modelled / unit)

    def substitutions(self, unit: float) -> Iterator[Notice]:
        """The warning that names what is modelled as another symbol, if anything is."""
        if self.substituted:
            others = sorted({self._substitute(held) for held, _ in self.substituted})
            yield notice(
                "warning",
                "uncovered.substituted",
                weight=_gross(self.substituted) / unit,
                symbols=_largest(self.substituted),
                others=some(others),
            )

    def as_whole_book(self) -> Notice | None:
        """The error of a book that has nothing else, unless this is nothing too."""
        holdings = [*(held for held, _ in self.left_out), *self.of_unknown_size]
        names = some([_label(held) for held in holdings])
        return notice("error", "uncovered.whole", symbols=names) if holdings else None

    def _substitute(self, holding: Holding) -> str:
        return substitute_for(holding, self.substitutes)


def substitute_for(holding: Holding, substitutes: Mapping[str, str]) -> str:
    """By its code, else by its kind. Empty if none is set."""
    return substitutes.get(holding.symbol) or substitutes.get(holding.kind, "")


def _size(holding: Holding, statement: Statement) -> float | None:
    if holding.unknown_size:
        return None
    return holding.weight if statement.unit == "weight" and not holding.leg_of else holding.value


def _gross(sized: Sized) -> float:
    return math.fsum(abs(size) for _, size in sized)


def _largest(sized: Sized) -> tuple[object, ...]:
    return some([_label(held) for held, _ in sorted(sized, key=lambda pair: -abs(pair[1]))])


def _label(holding: Holding) -> str:
    """A file's own code may have an account number in it, and notices are stored."""
    if holding.leg_of:
        return f"{holding.symbol} ({holding.leg_of})"
    if SYMBOL.fullmatch(holding.symbol):
        return holding.symbol
    code = ".".join(map(masked, holding.symbol.split(".")))
    return code if code == holding.symbol else holding.name or code
