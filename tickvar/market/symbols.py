"""Symbols, written as six digits and a market: `600016.SH`."""

import re

# CSMAR compiles indices of its own (999xxx) that belong to no exchange.
MARKETS = ("SH", "SZ", "BJ", "CSMAR")
SYMBOL = re.compile(rf"[0-9]{{6}}\.({'|'.join(MARKETS)})")


def is_index(symbol: str) -> bool:
    """An index has no tick, no price limit and no suspensions."""
    code, market = symbol.split(".")
    prefixes = {"SH": ("000", "93", "95"), "SZ": ("399", "98"), "BJ": ("899",), "CSMAR": ("",)}
    return code.startswith(prefixes[market])


def is_fund(symbol: str) -> bool:
    code, market = symbol.split(".")
    return code.startswith({"SH": ("5",), "SZ": ("15", "16", "18")}.get(market, ()))


def tick_size(symbol: str) -> float | None:
    """The smallest price step, or None for an index."""
    if is_index(symbol):
        return None
    return 0.001 if is_fund(symbol) or symbol.startswith("900") else 0.01
