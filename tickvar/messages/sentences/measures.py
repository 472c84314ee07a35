"""Notices about frozen holdings, ten-day risk and stress tests."""

SENTENCES = {
    "skipped.no_daily": (
        "Ten-day VaR and ES at 97.5% need a `daily` table in the portfolio's settings."
    ),
    "skipped.no_forecast": "No ten-day VaR. {cause}",
    "skipped.ten_days": "No ten-day VaR: {cause}",
    "frozen.no_data": "No data has come for {day}, so it is not known which holdings are frozen.",
    "frozen.unseen": "has no accepted data on {day}, so it may be frozen unseen.",
    "frozen.no_add_on": (
        "is frozen and has no add-on: that needs {needed} earlier daily returns, not all zero, "
        "and it has {days}."
    ),
    "stressed.short": (
        "has too little history for stressed VaR: the book has {days} of {needed} days."
    ),
    "stressed.stand_ins": "Stand-in returns make up {share:share} of the worst {window} days.",
    "stressed.unobserved": (
        "There is no stressed VaR: in no run of {window} days do the holdings' own returns make up"
        " {needed:share} of the book. Load an index and name it as `proxy`."
    ),
    "stressed.days_left_out": (
        "{days} day(s) of the worst window have returns for next to none of the book, and are left"
        " out."
    ),
    "stressed.contract": (
        "has other contracts' returns on {earlier} days of the worst window, and its index's with "
        "a simulated basis on {of_index}."
    ),
    "replay.earlier_contract": "follows contracts of like time to expiry on {days} of the days.",
    "replay.index": "follows its index, {index}, on {days} of the days, with no move in the basis.",
    "replay.never_seen": "has no data at all up to {day}: check it, or load its files.",
    "replay.no_factor": "is not replayed, since {factors:names} has no data for the whole period.",
    "replay.no_data": "has no data in the period.",
    "replay.away": "has no data in the period: suspended, or files are missing.",
    "replay.starts": "has no close before the period: its data starts on {day}.",
    "replay.ends": "has no data after {day}, before the period ends.",
    "replay.no_return": "has no usable return in the period.",
    "replay.suspended": "was suspended on {days} of {length} days.",
    "replay.carried_close": (
        "starts from its close of {day}: its move up to then built up over a halt that began "
        "before the period, and is not counted."
    ),
    "replay.carried_move": (
        "starts from its close of {day}: its move of {move:+.1%} up to then built up over a halt "
        "that began before the period, and is not counted."
    ),
    "replay.late_close": "ends at its close of {day}; its next, on {back}, is not counted.",
    "replay.late_move": (
        "ends at its close of {day}; its next, on {back} at {move:+.1%}, is not counted."
    ),
    "replay.quarantined": "is quarantined on {days} of the days, whose moves may be missing.",
    "replay.by_closes": "moved {move:+.1%} up to {day}, going by its closes alone.",
    "replay.move_left_out": "has no usable return on {day}, so that move is left out.",
}
