"""Trades, and snapshots turned into trades."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Body, Rows
from tickvar.readers.grids.protocol import Integers
from tickvar.readers.identity import Identity
from tickvar.readers.kinds import units
from tickvar.readers.kinds.neighbours import steps_within_days
from tickvar.readers.kinds.running import RunningVolume, never_falls, turnover_runs
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.numbers import tidy
from tickvar.readers.parsing.stamps import DAY
from tickvar.settings.reading import Hints

_CANCELLATIONS = ["4", "C", "52"]
_FILLS = ["", "F", "70", "0"]
_WHOLE_MINUTE = re.compile(r"(.*[ T])?\d{1,2}:\d\d( ?[AP]M)?")
_LARGEST_EXACT = 2.0**53
# Eight trades come in order of size once in 40,000 times.
_TELLING_RISES = 7
_ROWS_SAMPLED = 50_000


class TradeReader:
    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._match, self._hints, self._body, self._identity = match, hints, body, identity
        self._unit = units.stated_volume_unit(match, hints)
        self.running = match.layout.running_volume or bool(hints.running_volume)
        # Steps forward less steps back in time: within a symbol, then between any two rows.
        self._direction = np.zeros(2, np.int64)
        self._last: tuple[str, int] | None = None
        self._first_batch = True
        self._totals: RunningVolume | None = None
        stamps = match.column("time") or match.column("date")
        if len(stamps) >= 10 and all(_WHOLE_MINUTE.fullmatch(stamp) for stamp in stamps):
            raise ReadError(
                phrase(
                    "Line {line}: times like {text!r} have no seconds, as after saving from a "
                    "spreadsheet: load the original file.",
                    line=match.first_line,
                    text=stamps[0],
                )
            )

    @property
    def newest_first(self) -> bool:
        return bool((self._direction[0] or self._direction[1]) < 0)

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            rows = self._without_cancellations(rows)
            if self._first_batch and (self.running or self._shows_running(rows)):
                self.running, self._totals = True, RunningVolume(self._body)
            self._first_batch = False
            volume = rows.numbers["volume"]
            idle = volume == 0
            if (missing := np.isnan(volume)).any():
                dashes = tidy(rows.texts["volume"]).is_in(["-", "--"]).fill_null(False).to_numpy()
                idle |= missing & (dashes | ~(rows.numbers["price"] > 0))
                rows.refuse(missing & ~idle, "volume", phrase("is not a number."))
            if self._totals:
                rows.numbers["volume"] = np.where(idle, 0.0, volume)
                rows.numbers["price"] = np.where(idle, 0.0, rows.numbers["price"])
            else:
                rows = self._body.skip(rows, idle, "no volume")
            if len(rows):
                frame = self._frame(rows)
                frame = self._totals.trades(frame, self.newest_first) if self._totals else frame
                if frame.height:
                    yield frame
        if self._totals and (rest := self._totals.finish()) is not None and rest.height:
            yield rest

    def _without_cancellations(self, rows: Rows) -> Rows:
        if "type" not in rows.texts:
            return rows
        kinds = rows.texts["type"].fill_null("")
        known = kinds.is_in(_CANCELLATIONS + _FILLS)
        if not known.all():
            kinds = tidy(kinds).str.to_uppercase().str.strip_suffix(".0")
            known = kinds.is_in(_CANCELLATIONS + _FILLS)
            rows.refuse(
                ~known.to_numpy(),
                "type",
                phrase("is neither a fill (F) nor a cancellation (4, C)."),
            )
        return self._body.skip(rows, kinds.is_in(_CANCELLATIONS).to_numpy(), "cancellation")

    def _frame(self, rows: Rows) -> pl.DataFrame:
        rows.refuse(np.isnan(rows.numbers["price"]), "price", phrase("is not a number."))
        price = units.in_yuan(rows.numbers["price"], self._match.layout.price_unit)
        self._check_quotes(rows)
        symbols = self._identity.symbols(rows, price)
        exact = rows.numbers["volume"] * self._shares_in_unit(rows, symbols, price)
        volume = np.rint(exact)
        unfit = (np.abs(exact - volume) > 1e-3) | (np.abs(volume) > _LARGEST_EXACT)
        rows.refuse(unfit, "volume", phrase("is not a whole number of shares."))
        stamps = rows.days * DAY + rows.clocks
        self._follow_direction(symbols, stamps)
        return pl.DataFrame(
            {
                "symbol": symbols,
                "trade_date": units.date_column(rows.days),
                "traded_at": units.stamp_column(stamps),
                "price": price,
                "volume": volume.astype(np.int64),
                "sequence": _sequence(rows),
                "line": rows.lines,
            }
        )

    def _shares_in_unit(self, rows: Rows, symbols: pl.Series, price: Floats) -> Floats | float:
        futures = units.are_contracts(symbols)
        if not futures.any():
            return self._volume_unit(rows, price)
        if futures.all():
            return 1.0
        return np.where(futures, 1.0, self._volume_unit(rows.keep(~futures), price[~futures]))

    def _volume_unit(self, rows: Rows, price: Floats) -> float:
        ratios = np.empty(0)
        if "amount" in rows.numbers:
            amount = rows.numbers["amount"] * (self._match.unit("amount") or 1)
            every = slice(None, None, 1 + len(rows) // 2000)
            ratios = units.implied_volume_units(
                amount[every], price[every], rows.numbers["volume"][every]
            )
        if not len(ratios):
            self._unit = self._unit or self._match.layout.usual_volume_unit
            return self._unit
        # An odd lot is rounded far from its turnover, so half of the rows suffice.
        choices = [self._unit] if self._unit else list(units.SHARES_IN.values())
        best = max(choices, key=lambda unit: units.share_near(ratios, unit))
        fits = units.share_near(ratios, best) >= 0.5
        if not fits and self.running:  # The turnover may be a single trade's, or an index's.
            self._unit = self._unit or self._match.layout.usual_volume_unit
            return self._unit
        if not fits and not (self._hints.volume_unit and not self._match.layout.volume_unit):
            raise ReadError(
                phrase(
                    "Line {line} onward: turnover is {ratio:.4g} times price times volume, where "
                    "{choices} is expected, so the columns or units are not those of {layout}. "
                    "If the turnover is in another unit, set volume_unit under [reading].",
                    line=rows.lines[0],
                    ratio=np.median(ratios),
                    choices=" or ".join(f"{unit:g}" for unit in choices),
                    layout=self._match.layout.name,
                )
            )
        if self._unit is None and best != 1:
            self._body.notes.append("Volume is in lots of 100 shares, going by the turnover.")
        self._unit = best
        return best

    def _check_quotes(self, rows: Rows) -> None:
        if "high" not in rows.numbers or "low" not in rows.numbers:
            return
        price, traded = rows.numbers["price"], rows.numbers["volume"] > 0
        outside = traded & ((price > rows.numbers["high"]) | (price < rows.numbers["low"]))
        if outside.sum() > traded.sum() / 2:
            rows.refuse(
                outside,
                "price",
                phrase("is outside the high and low: the columns are in another order."),
            )

    def _shows_running(self, rows: Rows) -> bool:
        """Whether the first rows show the volume to be the day's total so far."""
        stated = self._hints.running_volume is not None or self._match.layout.volume_unit
        if stated or "sequence" in rows.texts:
            return False
        price, volume = rows.numbers["price"], rows.numbers["volume"]
        rows = rows.keep((volume > 0) & (price > 0) & (np.arange(len(rows)) < _ROWS_SAMPLED))
        if not len(rows):
            return False
        price, volume = rows.numbers["price"], rows.numbers["volume"]
        symbols = rows.texts.get("symbol", pl.repeat("", len(rows), eager=True)).fill_null("")
        steps = steps_within_days(symbols, rows.days * DAY + rows.clocks)
        if not never_falls(volume, *steps, rises=2):
            return False
        amount = rows.numbers.get("amount")
        running = None if amount is None else turnover_runs(amount, price, volume, *steps)
        if running is None and not never_falls(volume, *steps, rises=_TELLING_RISES):
            self._body.notes.append(
                "The volume only rises: if it is the day's running total, set running_volume."
            )
        elif running is not False:
            self._body.notes.append(
                "The volume only rises, so it was read as the day's running total: "
                "running_volume = false under [reading] overrides this."
            )
            return True
        return False

    def _follow_direction(self, symbols: pl.Series, stamps: Integers) -> None:
        if self._last and self._last[1] // DAY == stamps[0] // DAY:
            same = self._last[0] == symbols[0]
            self._direction += np.sign(stamps[0] - self._last[1]) * np.array([same, 1])
        self._last = symbols[-1], int(stamps[-1])
        steps = np.diff(stamps)
        # Rows of one day lie within twelve hours; a longer step crosses to another day.
        steps = np.sign(steps) * (np.abs(steps) < DAY // 2)
        same_symbol = (symbols.slice(1) == symbols.head(len(steps))).to_numpy()
        self._direction += [steps[same_symbol].sum(), steps.sum()]


def _sequence(rows: Rows) -> pl.Series:
    if "sequence" not in rows.texts:
        return pl.Series([None], dtype=pl.Int64).new_from_index(0, len(rows))
    text = rows.texts["sequence"]
    numbers = text.cast(pl.Int64, strict=False)
    if numbers.null_count() > text.null_count():
        text = tidy(text).str.replace_all(r"\.0+$|[, ]", "").fill_null("")
        numbers = text.cast(pl.Int64, strict=False)
        absent = text.str.to_lowercase().is_in(["", "--", "nan", "none", "null"])
        rows.refuse(
            (numbers.is_null() & ~absent).to_numpy(), "sequence", phrase("is not a whole number.")
        )
    # Vendors write 0 where the exchange gave no number.
    unnumbered = numbers == 0
    return numbers.set(unnumbered, None) if unnumbered.any() else numbers
