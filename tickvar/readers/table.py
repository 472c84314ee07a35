"""Opens one file as a `Table`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from tickvar.errors import ReadError, suggest
from tickvar.messages.phrase import phrase
from tickvar.readers.content import Content
from tickvar.readers.contract import INTRADAY_KINDS, Kind, Table
from tickvar.readers.grids.choice import open_grid
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.identity import Identity
from tickvar.readers.kinds.daily_bars import DailyBarReader
from tickvar.readers.kinds.factors import FactorReader
from tickvar.readers.kinds.figures import FigureReader
from tickvar.readers.kinds.fund_values import FundValueReader
from tickvar.readers.kinds.index_weights import WeightReader
from tickvar.readers.kinds.minute_bars import MinuteBarReader
from tickvar.readers.kinds.securities import SecuritiesReader
from tickvar.readers.kinds.trades import TradeReader
from tickvar.readers.kinds.yields import CurveReader
from tickvar.readers.layouts import known
from tickvar.readers.layouts.layout import has_signs, read_heading
from tickvar.readers.layouts.match import Match
from tickvar.readers.layouts.recognition import companion_by_name, recognise
from tickvar.readers.market_body import MarketBody
from tickvar.readers.other_markets import NotModelledError
from tickvar.readers.parsing.paths import fund_code, path_hints
from tickvar.readers.positions.recognition import headed_as_positions, refusal_of_either
from tickvar.settings.reading import Hints, Reading

POSITIONS_LAYOUT = "positions"
_POSITIONS = (
    "positions, not market data: name the file as a portfolio's `positions` in the settings"
)
_OTHER_VALUES = (
    "Skipped: net asset values with no unit value or adjusted value, which a fund's returns need."
)
_VALUES = ("close", "adjusted_close", "price")
# Fields that no file of positions has.
_NO_POSITIONS = ("time", "high", "open", "index")
_Reader = (
    TradeReader
    | MinuteBarReader
    | DailyBarReader
    | FactorReader
    | SecuritiesReader
    | FigureReader
    | WeightReader
)
_READERS: dict[Kind, type[_Reader]] = {
    Kind.TRADES: TradeReader,
    Kind.SNAPSHOTS: TradeReader,
    Kind.MINUTE_BARS: MinuteBarReader,
    Kind.DAILY_BARS: DailyBarReader,
    Kind.FACTORS: FactorReader,
    Kind.SECURITIES: SecuritiesReader,
    Kind.SHARE_FIGURES: FigureReader,
    Kind.INDEX_WEIGHTS: WeightReader,
}


def open_table(content: Content, reading: Reading) -> Table:
    if what := companion_by_name(content.path):
        return Companion([f"Skipped: {what}."], context="companion")
    hints, grid = _hints(content, reading), open_grid(content)
    positions = Companion([f"Skipped: {_POSITIONS}."], layout=POSITIONS_LAYOUT)
    try:
        match = recognise(grid, content, hints.market_columns)
    except ReadError as error:
        if headed_as_positions(grid, hints):
            return positions
        if _holds_net_asset_values(grid):
            return Companion([_OTHER_VALUES])
        raise refusal_of_either(grid, hints, error) from None
    doubtful = isinstance(match, Match) and match.positions.keys().isdisjoint(_NO_POSITIONS)
    named = hints.market_columns.keys() - {"symbol", "name", "market", "date"}
    if doubtful and not named and headed_as_positions(grid, hints):
        return positions
    if isinstance(match, str):
        return Companion([f"Skipped: {match}."])
    if match.has_signs(known.NET_ASSET_VALUES) and match.positions.keys().isdisjoint(_VALUES):
        return Companion([_OTHER_VALUES])
    headings = {read_heading(cell)[0] for cell in match.header}
    for column in reading.required_columns(content.path):
        if read_heading(column)[0] not in headings:
            suggestion = suggest(column, match.header)
            raise ReadError(
                phrase(
                    "It has no column {column!r}: {suggestion}",
                    column=column,
                    suggestion=suggestion,
                )
            )
    try:
        return DataTable(grid, match, content.path, hints)
    except NotModelledError as error:
        return Companion([str(error)])


def _holds_net_asset_values(grid: Grid) -> bool:
    headers = ({read_heading(cell)[0] for cell in cells} for _, cells in grid.head[:8])
    # A sheet of positions that was not understood has a net asset value too, and must be refused.
    return any(has_signs(names, f"{known.NET_ASSET_VALUES} {known.NAV_DATE}") for names in headers)


def _hints(content: Content, reading: Reading) -> Hints:
    """A symbol or date given for a whole folder must not relabel files that have their own."""
    hints = reading.for_file(content.path)
    if not (hints.symbol or hints.date):
        return hints
    own = path_hints(content.path)
    rules = tuple(rule for rule in reading.files if content.alone or rule.match != "*")
    aimed = Reading(files=rules).for_file(content.path)
    code = own.elsewhere or own.code or fund_code(content.path)
    other_code = code and not (hints.symbol or "").startswith(code)
    symbol = aimed.symbol if other_code else hints.symbol
    day = aimed.date if own.day else hints.date
    return hints.model_copy(update={"symbol": symbol, "date": day})


@dataclass
class Companion:
    notes: list[str]
    context: str = ""
    layout: str = "companion"
    kind: Kind = Kind.COMPANION
    rows_read: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    newest_first: bool = False
    bar_minutes: int | None = None
    suspensions: list[pl.DataFrame] = field(default_factory=list)

    def batches(self) -> Iterator[pl.DataFrame]:
        return iter(())


class DataTable:
    def __init__(self, grid: Grid, match: Match, path: str, hints: Hints) -> None:
        self.layout, self.kind = match.layout.name, match.layout.kind
        if self.kind == Kind.TRADES and hints.running_volume:
            self.kind = Kind.SNAPSHOTS
        self.grid, self._match, self._hints, self._path = grid, match, hints, path
        self._identity = Identity(match, path, hints)
        self.rows_read, self.newest_first = 0, False
        self.skipped: Counter[str] = Counter()
        self.suspensions: list[pl.DataFrame] = []
        self.bar_minutes: int | None = None
        self.notes = self._identity.notes()
        self.context = self._context()

    def batches(self) -> Iterator[pl.DataFrame]:
        match, timed = self._match, self.kind in INTRADAY_KINDS
        self._body = MarketBody(
            self.grid, match, self._hints, self._path, timed=timed, day=self._identity.day
        )
        reader = FundValueReader if match.of_fund_values else _READERS[self.kind]
        reader = CurveReader if match.of_curves else reader
        self._reader = reader(match, self._hints, self._body, self._identity)
        yield from self._read()

    def more_batches(self, appended: Grid) -> Iterator[pl.DataFrame]:
        """After `batches`: the rows that were appended since, read as the earlier ones were."""
        self._body.continue_on(appended)
        yield from self._read()

    def _read(self) -> Iterator[pl.DataFrame]:
        match, body, reader = self._match, self._body, self._reader
        reason = None
        try:
            yield from reader.batches()
        except NotModelledError as error:
            self.kind, reason = Kind.COMPANION, str(error)
        finally:
            self.rows_read, self.skipped = body.rows_read, +body.skipped
            self.notes = [*self._identity.notes(), *match.notes, *body.notes, *match.unused_note()]
            self.notes = [reason] if reason else self.notes
            self.suspensions = body.suspensions
            if isinstance(reader, TradeReader) and reader.running:
                self.kind = Kind.SNAPSHOTS
            elif isinstance(reader, MinuteBarReader):
                self.bar_minutes = reader.minutes
            self.newest_first, self.context = reader.newest_first, self._context()

    def _context(self) -> str:
        hints, match = self._hints, self._match
        used: dict[str, object] = dict(self._identity.used)
        for option in (
            "volume_unit",
            "running_volume",
            "date_order",
            "decimal_comma",
            "daily_stamps",
        ):
            if (value := getattr(hints, option)) is not None:
                used[option] = value
        for name, column in hints.columns.items():
            at = match.positions.get(name)
            if at is not None and read_heading(match.header[at])[0] == read_heading(column)[0]:
                used[f"columns.{name}"] = column
        parts = [f"{key}={value}" for key, value in sorted(used.items())]
        return " ".join(filter(None, [*parts, match.borrowed]))
