"""Notices about options, and about the factor series that move them."""

SENTENCES = {
    "uncovered.option_terms": (
        "The option {name} is not covered, since its terms are not loaded. Load the vendor's table "
        "of options, or a table with the columns symbol, kind, underlying, option_type, strike, "
        "expiry and multiplier."
    ),
    "uncovered.option_underlying": (
        "The option {name} is not covered, since its underlying has no prices. Load the daily bars "
        "of {underlying}."
    ),
    "positions.no_volatility": (
        "An option on {underlying} cannot be valued, since no price gives its volatility. Load "
        "the prices of its options, or at least a month of the underlying's bars."
    ),
    "option.no_parity": (
        "is valued on the close of {underlying} with interest, since no call and put of its expiry "
        "give a forward. That close must not be adjusted."
    ),
    "option.no_price": "has no price, and is valued at an assumed volatility of {volatility:.1%}.",
    "option.old_price": (
        "has had no price since {day}, and is revalued at an assumed volatility of "
        "{volatility:.1%}."
    ),
    "option.no_volatility": (
        "has no time value in its price, and so no implied volatility. It is revalued at an "
        "assumed volatility of {volatility:.1%}."
    ),
    "option.bound": (
        "has a price of {price:g}, which no volatility can give. Check the price and the terms. It "
        "is revalued at an assumed volatility of {volatility:.1%}."
    ),
    "option.assumed_moves": (
        "The loaded options on {underlying} give the moves of its implied volatility on {known} of "
        "{days} days. On the other days, those moves are assumed from the underlying's. Load the "
        "history of all its options to replace them."
    ),
    "replay.assumed": (
        "has assumed moves of {factors:names} on {days} of the days, which the data does not give."
    ),
    "quarantined.own_price": (
        "is quarantined on {day}, so it is valued at an earlier price: {problems}"
    ),
}
