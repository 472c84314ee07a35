"""The holdings at the leaves of a valuation sheet's accounts."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

from tickvar.errors import ReadError
from tickvar.market.instruments import instrument
from tickvar.messages.phrase import phrase
from tickvar.readers.positions.accounts import Entry
from tickvar.readers.positions.bonds import bond_count
from tickvar.readers.positions.cells import masked
from tickvar.readers.positions.contracts import listed_derivative, with_full_year
from tickvar.readers.positions.currencies import currency_of
from tickvar.readers.positions.funds import is_exchange_traded, is_money_fund, named_like_a_fund
from tickvar.readers.positions.securities import (
    HONG_KONG,
    OFF_EXCHANGE,
    identify,
    off_exchange_fund,
    venue_named,
)
from tickvar.readers.positions.sides import side_named
from tickvar.readers.positions.statement import UNKNOWN_SIZE, Holding, Kind, Security

_KIND_OF_ACCOUNT: dict[str, Kind] = {
    "1102": "share",
    "1103": "bond",
    "1104": "bond",
    "1105": "fund",
}
_KIND_OF_NAME: dict[Kind, str] = {
    "fund": "基金|ETF",
    "bond": "(?<!负)债|资产支持|存单",
    "share": "股票|[AB港]股|存托凭证",
}
_TRADING_ASSETS, _BORROWED = "1101", "2101"
_LISTED_CODE = re.compile(r"([A-Z]{2})?[0-9]{6}([A-Z]{2})?|[H0][0-9]{4,5}(HK)?")
# A sheet's quantity times its price may miss its value by this much, for rounding.
_PRICE_GAP = 0.01
# A notional over quantity times price is this near a whole number.
_WHOLE_MULTIPLIER = 0.01


def holdings_of(
    entries: Sequence[Entry], net_assets: float | None, day: date | None, converted: bool = True
) -> Iterator[Holding]:
    """A holding for each leaf that is one. Raises ReadError where one cannot be sized.

    Unless the values are `converted` to yuan, each is in its holding's own currency.
    """
    leaves = [entry for entry in entries if not entry.children and entry.is_investment]
    held = {leaf.security for leaf in leaves if leaf.security and not leaf.adjustment}
    counted = {leaf.security for leaf in leaves if leaf.quantity and not leaf.adjustment}
    for leaf in leaves:
        if leaf.adjustment and _restates(leaf, held):
            continue
        security = with_full_year(security_of(leaf), day)
        if not (leaf.quantity or leaf.value or (security.kind == "swap" and leaf.security)):
            continue
        if not leaf.quantity and (security.covered or security.kind == "future"):
            if leaf.security in counted:
                continue
            if security.is_domestic or security.kind == "future":
                raise ReadError(
                    phrase(
                        "Line {line}: {symbol} has a value and no quantity.",
                        line=leaf.line,
                        symbol=security.symbol,
                    )
                )
            security = security._replace(covered=False)
        security, shares, value = _signed(leaf, security)
        shares = bond_count(security, shares, leaf.price, value)
        weight, currency = None, "CNY" if converted else currency_of(security)
        if net_assets and value is not None and security.kind not in UNKNOWN_SIZE:
            weight = value / net_assets if currency == "CNY" else None
        called = " ".join(entry.name for entry in (leaf, *leaf.above[:1]))
        name, cash = masked(leaf.name) or None, is_money_fund(security, called)
        yield Holding(*security, name, shares, weight, value, currency, cash)


def security_of(leaf: Entry) -> Security:
    """What a leaf holds. Raises ReadError for shares that are given only as a total."""
    return _derivative(leaf) if leaf.is_derivative else _cash_security(leaf)


def may_be_covered(account: Entry) -> bool:
    """Whether an account has a domestic holding under it, or is named as one that could."""
    if any(security_of(leaf).is_domestic for leaf in account.leaves() if leaf.security):
        return True
    accounts = [account, *account.above]
    if account.is_derivative:
        return "股指期货" in _names(account)
    if _venue(accounts) in (HONG_KONG, OFF_EXCHANGE):
        return False
    kind = _kind(accounts)
    if kind == "fund":
        return bool(_venue(accounts)) or is_exchange_traded("", _names(account))
    return kind == "share" or (kind == "other" and _holds_any_kind(account))


def price_gaps(entries: Sequence[Entry]) -> list[int]:
    """The lines of shares whose quantity times price is not their market value."""
    return [
        leaf.line
        for leaf in entries
        if leaf.quantity and leaf.price and leaf.value and leaf.security and not leaf.adjustment
        if abs(abs(leaf.quantity * leaf.price / leaf.value) - 1) > _PRICE_GAP
        if leaf.is_investment and not leaf.is_derivative and _cash_security(leaf).is_domestic
    ]


def _restates(leaf: Entry, held: set[str]) -> bool:
    """Whether a gain, an offset or an accrual belongs to a holding that is listed elsewhere."""
    if leaf.security in held or leaf.adjustment != "gain":
        return True
    if not leaf.is_derivative:
        return not (leaf.security and leaf.quantity)
    if leaf.security:
        return False
    # A swap may stand under no other account than its gain.
    beside = leaf.parent.leaves() if leaf.parent else ()
    if any(not other.adjustment and (other.security or other.value) for other in beside):
        return True
    return bool(held) and _derivative(leaf).kind == "derivative" and "期货" in _names(leaf)


def _names(leaf: Entry) -> str:
    return " ".join(entry.name for entry in (leaf, *leaf.above))


def _derivative(leaf: Entry) -> Security:
    names = _names(leaf)
    # An over-the-counter code can look like a share's, so the whole account code is kept.
    code = leaf.code
    if masked(leaf.security) != leaf.security:  # It may be an account with the counterparty.
        code = code.replace(leaf.security, masked(leaf.security) + leaf.security[-4:])
    if re.search("互换|掉期|SWAP|TRS", names.upper()):
        return Security(code, "swap")
    listed = listed_derivative(re.sub("^0(?=[A-Z])", "", leaf.security))
    if listed and (listed.kind == "option" or listed.is_domestic):
        return (
            listed._replace(covered=False)
            if "场外" in names and listed.kind == "option"
            else listed
        )
    if re.search("期权|[购沽].*月", names):
        return Security(code, "option")
    return listed if listed and "场外" not in names else Security(code, "derivative")


def _kind(accounts: Sequence[Entry]) -> Kind:
    """By their code, or else by the first of their names that tells."""
    named = (k for a in accounts for k, words in _KIND_OF_NAME.items() if re.search(words, a.name))
    return _KIND_OF_ACCOUNT.get(accounts[0].code[:4]) or next(named, None) or "other"


def _venue(accounts: Sequence[Entry]) -> str | None:
    return next(filter(None, (venue_named(account.name) for account in accounts)), None)


def _holds_any_kind(entry: Entry) -> bool:
    """Newer charts of accounts put all that is traded under one, whose names need not say what."""
    return entry.code.startswith((_TRADING_ASSETS, _BORROWED))


def _cash_security(leaf: Entry) -> Security:
    accounts = leaf.above if leaf.security else [leaf, *leaf.above]
    kind = _kind(accounts) if accounts else _KIND_OF_ACCOUNT.get(leaf.code[:4], "other")
    if not leaf.security:
        if kind == "share" and leaf.value:
            raise ReadError(
                phrase(
                    "Line {line}: this account holds shares worth {value:,.2f} and lists none: "
                    "ask for the sheet with all four levels of accounts (四级估值表).",
                    line=leaf.line,
                    value=leaf.value,
                )
            )
        return Security(leaf.code, "other" if kind == "share" else kind)
    venue = venue_named(leaf.market) or _venue(accounts)
    interbank = leaf.market in ("IB", "CY") or "银行间" in _names(leaf)
    if interbank and kind in ("bond", "other") and (bond := identify(f"{leaf.security}.IB")):
        return bond
    # An account one level deeper than usual, which the sheet does not list, leaves two digits.
    code = leaf.security[2:] if re.fullmatch("[0-9]{8}", leaf.security) else leaf.security
    found = identify(code, venue) if _LISTED_CODE.fullmatch(code) or venue == HONG_KONG else None
    if kind in ("share", "other") and venue == "SH" and code.startswith("000"):
        found = identify(code)  # no fund holds an index: "上海" is then part of a broker's name
    if found and _fits(found, kind, venue, leaf):
        return found
    unnamed_fund = kind == "other" and len(code) == 6 and named_like_a_fund(leaf.name, found)
    if (kind == "fund" or (unnamed_fund and _holds_any_kind(leaf))) and code.isdigit():
        return off_exchange_fund(code)
    return Security(leaf.security, "other" if kind == "share" else kind)


def _fits(found: Security, kind: Kind, venue: str | None, leaf: Entry) -> bool:
    """Whether a code means here what it does on an exchange: a fund's may be a share's too."""
    if kind == "bond":
        return found.kind == "bond"
    unstated = kind == "other" and _holds_any_kind(leaf)
    if found.kind == "fund" and (kind in ("fund", "share") or unstated):
        listed = venue or is_exchange_traded(found.symbol, _names(leaf))
        return bool(listed) and venue != OFF_EXCHANGE
    if unstated and not leaf.code.startswith(_BORROWED):
        like_a_fund = (leaf.quantity or 0) % 1 or named_like_a_fund(leaf.name, found)
        return found.kind not in ("index", "other") and not like_a_fund
    if kind == "share" or unstated:
        return found.kind != "index"
    return found.kind == "hong_kong" and venue == HONG_KONG


def _signed(leaf: Entry, security: Security) -> tuple[Security, float | None, float | None]:
    """The security, its quantity and its value. Both are negative for a short.

    A sheet gives a short's quantity no sign. Where its side is in doubt, a share or an index future
    refuses the sheet, and a bond, an option or another future is not covered.
    """
    quantity, value = leaf.quantity, leaf.value
    if security.kind in ("swap", "derivative"):
        return security, quantity or None, value
    sides = (side_named(entry.name) for entry in (leaf, *leaf.above) if leaf.is_derivative)
    side = side_named(leaf.side) or next(filter(None, sides), None)
    if leaf.code.startswith(_BORROWED):
        side = -1
    doubt = None
    if security.kind == "future" and security.covered and quantity and _shows_gain(leaf, security):
        terms = instrument(security.symbol)
        notional = abs(quantity) * (leaf.price or 0) * terms.multiplier
        if side is None and quantity > 0:
            doubt = phrase("nothing says if {symbol} is short.", symbol=security.symbol)
        else:
            value = notional if terms.has_multiplier else None
    negative = (value or 0) < 0 or (quantity or 0) < 0
    if negative and side == 1 and security.covered:
        doubt = phrase(
            "{symbol} is negative, and its account says it is long.", symbol=security.symbol
        )
    if doubt and (security.is_domestic or security.kind not in ("bond", "option", "future")):
        raise ReadError(phrase("Line {line}: {cause}", line=leaf.line, cause=doubt))
    if doubt:
        security = security._replace(covered=False)
    if negative or side == -1:
        return security, quantity and -abs(quantity), value and -abs(value)
    return security, quantity, value


def _shows_gain(leaf: Entry, future: Security) -> bool:
    """Whether a future's value is its gain, and not its notional.

    A commodity's multiplier is not known here, but it is a whole number.
    """
    if not (leaf.quantity and leaf.price):
        return False
    terms, implied = instrument(future.symbol), abs((leaf.value or 0) / leaf.quantity / leaf.price)
    if terms.has_multiplier:
        return abs(implied / terms.multiplier - 1) > 0.5
    return implied < 0.5 or abs(implied - round(implied)) > _WHOLE_MULTIPLIER
