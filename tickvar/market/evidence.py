"""What the loaded data holds for a symbol on one of the fund's days."""

from enum import IntEnum


class Evidence(IntEnum):
    """The return panel turns each of these into a state."""

    NOTHING = 0
    WHOLE_DAY = 1
    PART_DAY = 2
    QUARANTINED = 3
    TRADED_ELSEWHERE = 4  # no ticks, though a daily bar shows that it traded
    SUSPENSION = 5  # a vendor's row says that it did not trade
    CLOSED = 6  # its own venue had no session, or its last value stands
    EARLIER_SESSIONS = 7  # of several sessions that land on the day, it lacks the last
