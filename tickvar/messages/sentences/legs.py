"""Sentences on the legs behind a swap, and on values that are not in yuan."""

SENTENCES = {
    "positions.old_legs": (
        "The legs of {symbols:names} are those at the close of {listed}, {days} trading day(s) "
        "out of date."
    ),
    "positions.stray_legs": (
        "The file of legs names {symbols:names}, which the book does not hold, so those legs are "
        "not used. Write each holding as `tickvar inspect` shows it."
    ),
    "positions.legs_not_grown": (
        "The legs of {listed} miss a later price move of {symbols:names}, because that day has no "
        "usable return: deliver newer legs."
    ),
    "positions.legs_need_value": (
        "Legs are in yuan and the positions are weights, so the portfolio needs a value: set "
        "`value` in the settings."
    ),
    "positions.taken_as_yuan": (
        "The position file does not show the currency of its values for {symbols:names}, and they "
        "are taken as yuan. Load their prices, or add a column of prices to the file."
    ),
    "uncovered.leg": (
        "{name}, a leg of {holding} worth {value:yuan}, has no prices and is left out: check its "
        "symbol, or load its files."
    ),
    "uncovered.legs_wanted": (
        "To cover {symbols:names}, list the underlying exposures in a file of legs, and name that "
        "file in `look_through`."
    ),
}
