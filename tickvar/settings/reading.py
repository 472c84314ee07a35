"""The `[reading]` table."""

import datetime
from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import Any, Literal

from pydantic import Field, ValidationError, field_validator

from tickvar.errors import UsageError, suggest
from tickvar.market.symbols import market_named, split_symbol, stated_elsewhere
from tickvar.settings.section import Section

FIELDS = (
    *("symbol", "market", "name", "date", "time", "price", "volume", "amount", "sequence", "type"),
    *("open", "high", "low", "close", "previous_close", "adjusted_close", "return"),
    *("settlement", "previous_settlement", "status", "suspended", "adjustment_factor"),
    *("industry", "listed_on", "former_symbol"),
)
# Only position files have these. They share `symbol`, `market`, `name`, `date` and `price`.
POSITION_FIELDS = (
    *("shares", "long_shares", "short_shares", "weight", "value", "side"),
    *("kind", "account", "currency", "multiplier"),
)
# The warehouse's names for the same things.
_ALIASES = {
    "timestamp": "time",
    "traded_at": "time",
    "ended_at": "time",
    "trade_date": "date",
    "turnover": "amount",
    "simple_return": "return",
}


class Hints(Section):
    """What a file does not say about itself. What it does say outranks these."""

    symbol: str | None = None
    date: datetime.date | None = None
    market: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)  # field = "the file's column"
    volume_unit: Literal["shares", "lots"] | None = None
    running_volume: bool | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_comma: bool | None = None
    daily_stamps: Literal["local", "utc"] | None = None  # of daily rows stamped 16:00 with no zone
    # What one stands for in a position file's quantities, market values and weights.
    shares_unit: float | None = Field(None, gt=0, allow_inf_nan=False)
    value_unit: float | None = Field(None, gt=0, allow_inf_nan=False)
    weight_unit: float | None = Field(None, gt=0, allow_inf_nan=False)

    @property
    def market_columns(self) -> dict[str, str]:
        """Those of `columns` that a file of market data may have."""
        return {f: name for f, name in self.columns.items() if name and f not in POSITION_FIELDS}

    @field_validator("symbol")
    @classmethod
    def _symbol(cls, text: str | None) -> str | None:
        if text is None:
            return None
        if symbol := stated_elsewhere(text):
            return symbol
        parts = split_symbol(text)
        if parts is None:
            raise ValueError(f"{text!r} is not a symbol: write it like 600016.SH.")
        return ".".join(filter(None, parts))

    @field_validator("market")
    @classmethod
    def _market(cls, text: str | None) -> str | None:
        if text is not None and market_named(text) is None:
            raise ValueError(f"{text!r} is not a market: choose from SH, SZ, BJ.")
        return text and market_named(text)

    @field_validator("date", mode="before")
    @classmethod
    def _compact_date(cls, value: Any) -> Any:
        # Left alone, 20230201 would be taken for seconds since 1970.
        text = str(value)
        return f"{text[:4]}-{text[4:6]}-{text[6:]}" if text.isdigit() else value

    @field_validator("columns")
    @classmethod
    def _fields(cls, columns: dict[str, str]) -> dict[str, str]:
        known = [*FIELDS, *POSITION_FIELDS, *_ALIASES]
        for field in columns:
            if field not in known:
                raise ValueError(
                    f'unknown field {field!r} (write field = "column in the file"): '
                    + suggest(field, known)
                )
        return {_ALIASES.get(field, field): column for field, column in columns.items()}


class FileRule(Hints):
    """Hints for the files whose path ends like `match`, where `*` and `?` are wildcards."""

    match: str = Field(min_length=1)

    def covers(self, path: str) -> bool:
        # Brackets are common in vendors' file names, so they stand for themselves.
        pattern = self.match.replace("\\", "/").replace("[", "[[]").removeprefix("./")
        pattern, path = pattern.strip("/").lower(), "/" + path.replace("\\", "/").lower()
        return fnmatchcase(path, f"*/{pattern}") or fnmatchcase(path, f"*/{pattern}/*")


class Reading(Hints):
    """Hints for every file, then `[[reading.files]]` rules; a later rule outranks an earlier."""

    files: tuple[FileRule, ...] = ()

    def for_file(self, path: str) -> Hints:
        hints: Hints = self
        for rule in self.files:
            if rule.covers(path):
                given = {key: value for key, value in rule if value is not None and key != "match"}
                given["columns"] = hints.columns | rule.columns
                hints = hints.model_copy(update=given)
        return hints

    def for_positions(self, path: str) -> Hints:
        """As `for_file`, but a date for every file is that of ticks, and dates no book."""
        return self.model_copy(update={"date": None}).for_file(path)

    def required_columns(self, path: str, fields: Collection[str] = FIELDS) -> list[str]:
        """A rule is meant for this very file, so a column that it names must be there."""
        rules = [rule for rule in self.files if rule.covers(path)]
        named = {field: name for rule in rules for field, name in rule.columns.items()}
        return [name for field, name in named.items() if name and field in fields]

    def with_options(self, **options: Any) -> "Reading":
        """These settings under the options of a command or a call, which outrank every rule."""
        given = {key: value for key, value in options.items() if value is not None}
        try:
            rule = FileRule(match="*", **given)
        except ValidationError as error:
            first = error.errors()[0]
            message = first["msg"].removeprefix("Value error, ")
            raise UsageError(f"{first['loc'][0]}: {message}" if first["loc"] else message) from None
        return self.model_copy(update={"files": (*self.files, rule)}) if given else self
