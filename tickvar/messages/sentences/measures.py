"""Notices about frozen holdings, ten-day risk and stress tests."""

SENTENCES = {
    "skipped.no_daily": (
        "Ten-day VaR and ES at 97.5% need a `daily` table in the portfolio's settings."
    ),
    "skipped.no_forecast": "There is no ten-day VaR. {cause}",
    "skipped.ten_days": "There is no ten-day VaR: {cause}",
    "frozen.no_data": (
        "No data has arrived for {day}, so it is not known which holdings are frozen."
    ),
    "frozen.unseen": "has no accepted data on {day}, so it is not known whether it is frozen.",
    "frozen.no_add_on": (
        "is frozen and has no add-on. An add-on needs {needed} earlier daily returns that are not "
        "all zero, and it has {days}."
    ),
    "stressed.short": (
        "has too little history for stressed VaR: the book has {days} of {needed} days."
    ),
    "stressed.stand_ins": "Stand-in returns make up {share:share} of the worst {window} days.",
    "stressed.unobserved": (
        "There is no stressed VaR, because the holdings' own returns cover under {needed:share} of "
        "the book in every window of {window} days. Load an index and name it as `proxy`."
    ),
    "stressed.days_left_out": (
        "{days} day(s) of the worst window are left out, because almost no holding has a return on "
        "them."
    ),
    "stressed.contract": (
        "uses other contracts' returns on {earlier} days of the worst window, and its index's "
        "returns with a simulated basis on {of_index} days."
    ),
    "replay.earlier_contract": (
        "follows contracts with a similar time to expiry on {days} of the days."
    ),
    "replay.index": "follows its index, {index}, on {days} of the days, with no move in the basis.",
    "replay.never_seen": "has no data at all up to {day}: check the symbol, or load its files.",
    "replay.no_factor": (
        "is not replayed, since the data of {factors:names} does not cover the whole period."
    ),
    "replay.no_data": "has no data in the period.",
    "replay.away": "has no data in the period: either it was suspended, or files are missing.",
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
    "replay.late_close": "ends at its close of {day}. Its next close, on {back}, is not counted.",
    "replay.late_move": (
        "ends at its close of {day}. Its next close, on {back} at {move:+.1%}, is not counted."
    ),
    "replay.quarantined": (
        "is quarantined on {days} of the days, so the moves of those days may be missing."
    ),
    "replay.by_closes": "moved {move:+.1%} up to {day}, as measured from its closes alone.",
    "replay.move_left_out": "has no usable return on {day}, so that move is left out.",
}
