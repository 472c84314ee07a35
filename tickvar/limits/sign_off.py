"""A person's word that they have seen a day's figures."""

from dataclasses import dataclass
from datetime import date, datetime


@dataclass(frozen=True)
class SignOff:
    """A row of `sign_offs`. `signed_at` is in UTC."""

    sign_off_id: int
    portfolio: str
    day: date
    signed_by: str
    signed_at: datetime
    note: str | None
    superseded: bool
