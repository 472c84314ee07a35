"""Notices about Hong Kong shares, exchange rates and funds off the exchanges."""

SENTENCES = {
    "currency.no_rate": (
        "is modelled without its exchange rate, so its returns are not in yuan. Load {rate}.csv "
        "with the columns date and close, or the central parity table."
    ),
    "uncovered.no_rate": (
        "Holdings in {currency} are not covered, since their exchange rate is not loaded. Load "
        "{rate}.csv with the columns date and close, or the central parity table."
    ),
    "positions.no_rate": (
        "{name} cannot be valued in yuan, since its exchange rate is not loaded. Load {rate}.csv "
        "with the columns date and close, or the central parity table."
    ),
    "uncovered.next_day": (
        "The intraday figures leave out {weight:share} of net assets that has only next-day "
        "figures: {symbols:names}."
    ),
    "uncovered.next_day_partial": (
        "The intraday figures are partial. They leave out {weight:share} of net assets that has "
        "only next-day figures: {symbols:names}."
    ),
    "skipped.next_day_holdings": (
        "There is no intraday forecast, since every holding has only next-day figures."
    ),
    "unlisted.no_prices": (
        "has no prices up to {day}. Stand-in returns model its risk, and its outcome is unknown."
    ),
    "stands": "has no new value for {day}, so its last value is carried forward.",
    "no_market": (
        "The stand-in returns of {symbols:names} have no market index to follow, so the risk that "
        "they share with other holdings is left out. Load the index {index}."
    ),
    "calendar.hong_kong_closure": (
        "No Hong Kong symbol has data for {day}, although the days around it have data, so that "
        "market is taken to have been closed. If it was open, load that day's files."
    ),
    "calendar.hong_kong_sessions": (
        "Hong Kong has {sessions} sessions up to {day}, the fund's next day. The forecast allows "
        "for all of them, on the {weight:share} of net assets that trades there."
    ),
    "calendar.hong_kong_holiday": (
        "Hong Kong is closed on {day}, so that day's forecast includes little risk from the "
        "{weight:share} of net assets that trades there."
    ),
    "stands.fund": (
        "has no new value for {day}, so its last value is carried forward. If it is always "
        "published late, give its `publication_lag` in a table of securities."
    ),
}
