"""What a person must know before acting on a live number."""

from dataclasses import dataclass
from datetime import datetime

from tickvar.messages.language import N_, _, series

_MOST_NAMED = 5
_SENTENCES = {
    "stale": N_("No data since {at}: these numbers are out of date."),
    "stalled": N_("{horizon} has had no step since {at}: it waits for a move in {names}."),
    "silent": N_("{names} ({share} of net assets): no data since {at}; held at the last price."),
    "absent": N_("{names} ({share} of net assets): no data for long, so the VaR may be too low."),
    "no_trades": N_("{names} ({share} of net assets): no trade today; taken as suspended."),
    "locked": N_("{names} ({share} of net assets): locked at the price limit."),
    "bad_print": N_(
        "{names} ({share} of net assets): impossible prints were left out, the last at {at} "
        "({detail})."
    ),
    "doubtful_print": N_(
        "{names} ({share} of net assets): doubtful prints were used, the last at {at} ({detail})."
    ),
    "no_reference": N_(
        "{names} ({share} of net assets): no previous close fits today's prices; profit and loss "
        "runs from the first."
    ),
    "old_close": N_(
        "{names} ({share} of net assets): the last close is not loaded; profit and loss runs from "
        "an earlier price."
    ),
    "revised": N_(
        "{names} ({share} of net assets): data came late or was corrected; earlier forecasts may "
        "differ from the evening's."
    ),
    "ahead": N_("{names}: rows stamped ahead of this machine's clock wait for their time."),
    "cut_short": N_("{names} has lost rows; those that it gave before are still used."),
    "unreadable": N_("{names} cannot all be read. {detail}"),
}
# With these, the number may be wrong. The others say what it rests on.
_GRAVE = ("stale", "stalled", "bad_print", "unreadable")


@dataclass(frozen=True)
class Mark:
    """`names` are holdings, or else files.

    The holdings are `share` of the gross exposure, and `weight` of net assets.
    With a `horizon`, it bears on that one alone.
    """

    code: str
    names: tuple[str, ...] = ()
    share: float = 0.0
    at: datetime | None = None
    detail: str = ""
    horizon: str | None = None
    weight: float = 0.0

    @property
    def grave(self) -> bool:
        return self.code in _GRAVE

    @property
    def words(self) -> str:
        names = series(self.names[:_MOST_NAMED])
        if len(self.names) > _MOST_NAMED:
            names = _(
                "{names} and {more:,} others", names=names, more=len(self.names) - _MOST_NAMED
            )
        share = f"{self.weight:.0%}" if self.weight >= 0.01 else "<1%"
        return _(
            _SENTENCES[self.code],
            names=names,
            share=share,
            at=self.at and self.at.time().isoformat("seconds"),
            detail=self.detail,
            horizon=self.horizon,
        )
