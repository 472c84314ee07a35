"""Notices about a book's positions and their value."""

SENTENCES = {
    "positions.too_many": "The positions of {listed}: {cause}",
    "positions.no_close": (
        "{name} has no accepted close before {day}, so its shares cannot be valued: load its daily "
        "bars, or see `tickvar status` for quarantined days."
    ),
    "positions.not_yet_listed": (
        "These holdings are left out of the book until they have a price: {symbols:names}."
    ),
    "positions.unknown": (
        "{name} is not in the warehouse, so its shares have no value: check the symbol, or load "
        "its files."
    ),
    "positions.misspelt": (
        "{name} is not in the warehouse, so its shares have no value: did you mean {nearest}?"
    ),
    "positions.gross_value": (
        "The book has shorts, so its value is taken as longs plus shorts, {value:yuan}: set "
        "`value` to state risk as a fraction of net assets."
    ),
    "positions.adjusted": (
        "Shares of {symbols:names} are valued at adjusted closes, which may be far from the prices "
        "traded: load unadjusted bars, or give weights."
    ),
    "positions.old_close": (
        "{name} is valued at its close of {day}, which is the latest that was accepted."
    ),
    "positions.old_closes": (
        "{symbols:count} holdings ({weight:share} of net assets) are valued at earlier closes than "
        "the rest, back to {day}: {symbols:names}."
    ),
    "positions.priced_by": "{name} has no price of its own yet, and is valued at that of {other}.",
    "positions.value_gap": (
        "{symbols:count} holding(s) ({weight:share} of net assets) are valued differently here and "
        "in the position file: {symbols:names}. The widest gap is {gap:+.1%}, for {name}. Look "
        "for adjusted prices, a missed split, or a file from another day."
    ),
    "positions.close_gap": (
        "{symbols:count} holding(s) ({weight:share} of net assets) take their values from the "
        "position file, although the loaded closes disagree: {symbols:names}. The widest gap is "
        "{gap:+.1%}, for {name}. Look for adjusted prices, or a file from another day."
    ),
    "positions.move_left_out": (
        "The values of {listed} miss a later price move of {symbols:names}, because that day has "
        "no usable return: deliver a newer position file."
    ),
    "positions.no_value": (
        "The book holds only futures, and their notional cannot serve as the portfolio's value: "
        "set `value`."
    ),
    "positions.expired": (
        "{name} expired on {expiry}, and is left out: list the contract that replaced it."
    ),
    "positions.old_book": (
        "The positions are those at the close of {listed}, {days} trading day(s) out of date."
    ),
    "positions.doubt": "The position file is in doubt. {cause}",
    "positions.issue_today": (
        "{name} seems to have a split or bonus issue on {day}, and is valued at the close before "
        "it: list the old share count for {day}, and the new count for later days."
    ),
    "positions.issue_since": (
        "{name} seems to have had a split or bonus issue on {day}, and is still valued at its "
        "share count of {listed}: deliver positions that are dated after {day}."
    ),
    "positions.percent": (
        "The weights of {listed} add up to {gross:g} times the portfolio's value: if they are "
        "percentages, name the column `weight(%)`."
    ),
    "uncovered": (
        "{weight:share} of net assets is not covered, and is left out of every figure: "
        "{symbols:names}."
    ),
    "uncovered.partial": (
        "The figures are partial, since {weight:share} of net assets is not covered: "
        "{symbols:names}."
    ),
    "uncovered.unknown_size": (
        "The figures are partial, since {symbols:count} holding(s) of unknown size are not "
        "covered: {symbols:names}."
    ),
    "uncovered.looks_hedged": (
        "The covered part only looks hedged: its net exposure is {net:+z.0%} of net assets, and "
        "{whole:+z.0%} with the shares that are left out."
    ),
    "uncovered.may_look_hedged": (
        "The covered part may only look hedged: its net exposure is {net:+z.0%} of net assets, and "
        "the whole fund's may be far larger."
    ),
    "uncovered.substituted": (
        "{weight:share} of net assets is not covered by data of its own: {others:names} stands in "
        "for {symbols:names}, in forecasts and in outcomes."
    ),
    "uncovered.whole": (
        "The whole book is not covered, so it has no VaR: {symbols:names}. Load their prices, or "
        "use `substitutes` in the settings to model them as other symbols."
    ),
    "stand_in.contract": (
        "borrows {part:share} of its history: {earlier} days from other contracts and {of_index} "
        "from {index} with a simulated basis. It has {own} days of its own."
    ),
    "future.no_bars": (
        "has no daily bar of its own up to {day}. Its risk is modelled from other contracts or its "
        "index, and the forecast has no outcome without the next day's bar."
    ),
    "future.no_index": (
        "has only {days} days of history: load the daily bars of {index}, or of earlier contracts."
    ),
    "future.follows_index": (
        "follows its index, {index}, within the day, because it has no intraday data of its own. "
        "The intraday figures therefore have no basis risk, and list it under the index."
    ),
    "future.only_basis": (
        "The futures cancel their index, so all of the book's intraday risk is basis risk: load "
        "the contracts' own intraday data."
    ),
}
