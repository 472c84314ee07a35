"""Decides which market a bare code belongs to, and says so."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from tickvar.errors import ReadError
from tickvar.market.symbols import (
    is_index,
    market_named,
    market_of_code,
    split_symbol,
    stated_elsewhere,
)
from tickvar.messages.phrase import phrase

_INDEX_NAME = re.compile(
    r"指数|综指|成指|^(上证|中证|沪深|科创\d)|^\d{2,3}\D|index|composite", re.I
)
# Indices start at 100 or 1,000 points.
_BELOW_ANY_INDEX = 90.0
_ABOVE_ANY_SHARE = 400.0  # with a 000xxx code, unadjusted


@dataclass
class SymbolResolver:
    """Evidence for a `000xxx` code, strongest first, after a suffix and a market column."""

    layout_market: str | None = None
    given_symbol: str | None = None
    given_market: str | None = None
    path_market: str | None = None
    only_shares: bool = False  # an index has no trades and cannot be held
    used: dict[str, str] = field(default_factory=dict)  # what came from outside the file
    decisions: dict[str, list[str]] = field(default_factory=dict)  # symbols by reason
    _company: set[bool] = field(default_factory=set)  # whether the other codes are indices
    _decided: dict[tuple[str, str | None], str] = field(default_factory=dict)

    def meet(self, texts: Iterable[str | None]) -> None:
        """Takes note of the codes that a file holds."""
        for text in texts:
            parts = split_symbol(text or "")
            if parts and not parts[1] and (market := market_of_code(parts[0])):
                self._company.add(is_index(f"{parts[0]}.{market}"))

    def resolve(
        self, text: str, market: str | None = None, name: str | None = None, price: float = 0.0
    ) -> str:
        parts = split_symbol(text)
        if parts is None and (symbol := stated_elsewhere(text)):
            return symbol
        if parts is None:
            raise ReadError(phrase("{text!r} is not a symbol like 600016 or 600016.SH.", text=text))
        code, stated = parts
        stated = stated or market_named(market or "")
        if (code, stated) == ("999999", "SH"):  # TongDaXin's code for the Shanghai Composite
            return "000001.SH"
        if certain := stated or market_of_code(code):
            return f"{code}.{certain}"
        if (code, name) not in self._decided:
            chosen, reason = self._decide(code, name, price)
            symbol = self._decided[code, name] = f"{code}.{chosen}"
            if symbol not in self.decisions.setdefault(reason, []):
                self.decisions[reason].append(symbol)
        return self._decided[code, name]

    def notes(self) -> list[str]:
        return [
            f"Read {symbols[0][:6]} as {symbols[0]}"
            + (f", and {len(symbols) - 1} more codes likewise" if len(symbols) > 1 else "")
            + f", going by {reason}."
            for reason, symbols in self.decisions.items()
        ]

    def _decide(self, code: str, name: str | None, price: float) -> tuple[str, str]:
        if self.layout_market:
            return self.layout_market, "the layout"
        if self.given_symbol and self.given_symbol.startswith(f"{code}."):
            self.used["symbol"] = self.given_symbol
            return self.given_symbol[7:], "the symbol given"
        if self.given_market:
            self.used["market"] = self.given_market
            return self.given_market, "the market given"
        clashes = code.startswith("000")
        if clashes and name and _INDEX_NAME.search(name.strip()):
            return "SH", "the security's name"
        if clashes and name and 0 < price < _BELOW_ANY_INDEX:
            return "SZ", "the security's name and price"
        if clashes and self.only_shares:
            return "SZ", "the kind of data, which an index does not have"
        if self.path_market:
            self.used["market"] = self.path_market
            return self.path_market, "the path"
        if clashes and name and not name.isascii() and 0 < price < _ABOVE_ANY_SHARE:
            return "SZ", "the security's name and price (--market SH overrides this)"
        if clashes and 0 < price < _BELOW_ANY_INDEX:
            return "SZ", "a price too low for an index (--market SH overrides this)"
        if clashes and len(self._company) == 1:
            return "SH" if True in self._company else "SZ", "the other codes in the file"
        doubt = (
            phrase("a Shanghai index or a Shenzhen share") if clashes else phrase("of any market")
        )
        raise ReadError(
            phrase(
                "{code} may be {doubt}: pass --market SH, SZ or BJ, or set it in [reading].",
                code=code,
                doubt=doubt,
            )
        )
