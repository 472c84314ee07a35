"""What the library's results share: their notices, and how they show themselves."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from datetime import date

import polars as pl

from tickvar.inputs.checks import Doubt
from tickvar.library.market import NAME
from tickvar.messages.notice import Notice

WARNINGS_SHOWN = 5
_NOTICES = {
    "portfolio": pl.String,
    "trade_date": pl.Date,
    **dict.fromkeys(("severity", "kind", "horizon", "model", "symbol"), pl.String),
    "share": pl.Float64,
    "message": pl.String,
}


def notice_frame(
    day: date, notices: Iterable[Notice], doubts: Iterable[Doubt] = ()
) -> pl.DataFrame:
    """A day's notices, then the doubts about the caller's input, as `run_notices`."""
    rows = [(n.severity, n.kind, n.horizon, n.model, n.symbol, n.share, n.message) for n in notices]
    rows += [("warning", doubt.kind, None, None, None, None, doubt.message) for doubt in doubts]
    return pl.DataFrame([(NAME, day, *row) for row in rows], _NOTICES, orient="row")


class Summarised(ABC):
    """Printed, or in a notebook, it shows its `summary` and its newest warnings."""

    notices: pl.DataFrame

    @property
    @abstractmethod
    def summary(self) -> pl.DataFrame:
        """Its main figures, in a few rows."""

    def __repr__(self) -> str:
        with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_hide_dataframe_shape=True):
            return "\n".join([str(self.summary), *self._remarks()])

    def _repr_html_(self) -> str:
        from markupsafe import escape

        with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_hide_dataframe_shape=True):
            table = self.summary._repr_html_()
        return table + "".join(f"<p>{escape(line)}</p>" for line in self._remarks())

    def _remarks(self) -> list[str]:
        """The lines under the summary: the newest warning of each kind."""
        grave = self.notices.filter(pl.col("severity") != "note").reverse()
        shown = grave.unique("kind", keep="first", maintain_order=True).head(WARNINGS_SHOWN)
        lines = [f"{day}: {words}" for day, words in shown.select("trade_date", "message").rows()]
        more = len(grave) - len(shown)
        return lines + [f"... and {more:,} more in `.notices`."] * bool(more)
