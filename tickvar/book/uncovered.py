"""The part of a book that no model covers, and the symbols that stand in for some of it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tickvar.book.partial import LeftOut, Uncovered
from tickvar.messages.notice import Notice, notice, some
from tickvar.readers.positions.cells import masked
from tickvar.readers.positions.statement import Holding, Statement

Sized = list[tuple[Holding, float]]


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
        return [size for held, size in self.left_out + self.substituted if held.kind != "future"]

    def added_to(self, sizes: Mapping[str, float]) -> dict[str, float]:
        """The modelled holdings' sizes with those of the substitutes, by symbol in order."""
        whole = defaultdict(float, sizes)
        for holding, size in self.substituted:
            whole[self._substitute(holding)] += size
        return {symbol: whole[symbol] for symbol in sorted(whole) if whole[symbol]}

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
        return self.substitutes.get(holding.symbol) or self.substitutes.get(holding.kind, "")


def _size(holding: Holding, statement: Statement) -> float | None:
    """Only a valuation sheet converts a B share's value from dollars to yuan."""
    if holding.unknown_size:
        return None
    if statement.unit == "weight":
        return holding.weight
    foreign = holding.kind == "b_share" and statement.form != "valuation sheet"
    return None if foreign else holding.value


def _gross(sized: Sized) -> float:
    return math.fsum(abs(size) for _, size in sized)


def _largest(sized: Sized) -> tuple[object, ...]:
    return some([_label(held) for held, _ in sorted(sized, key=lambda pair: -abs(pair[1]))])


def _label(holding: Holding) -> str:
    """A file's own code may have an account number in it, and notices are stored."""
    code = ".".join(map(masked, holding.symbol.split(".")))
    return code if code == holding.symbol else holding.name or code
