"""Notices about convertible bonds."""

SENTENCES = {
    "positions.convertible_ended": (
        "{name} was called or matured, and its last day was {day}. It is left out. If it was "
        "converted, list the shares in its place."
    ),
    "convertible.no_terms": (
        "is a convertible whose stock is not known. It is modelled on its own past returns, and no "
        "shock to its stock reaches it. Load Tushare's cb_basic, or a table of securities that "
        "gives its `underlying`."
    ),
    "convertible.not_traded": (
        "is a convertible with no price yet. Until it has one, it is modelled as a newly listed "
        "share, which overstates its risk as a rule."
    ),
    "convertible.no_stock": (
        "is modelled on its own past returns, and no shock to its stock reaches it, since that "
        "stock has no recent prices. Load the daily bars of {stock}."
    ),
    "convertible.no_value": (
        "is modelled on its own past returns, and no shock to its stock reaches it, since its "
        "conversion value is not known. Load bars that state it, or its conversion price and the "
        "unadjusted prices of {stock}."
    ),
    "convertible.old_price": (
        "has had no price since {day}. It is carried at that price, with the risk of a bond that "
        "trades."
    ),
    "convertible.worked_out": (
        "has no conversion value in its bars. Its stock's price and a conversion price of "
        "{conversion_price:g} give {value:.1f}. Check that this conversion price is still in "
        "force."
    ),
    "convertible.near_call": (
        "has a premium of {premium:.0%} over a conversion value of {value:.0f}, at which a forced "
        "call is near. A call would take {loss:.0%} off its price, and VaR does not allow for "
        "that."
    ),
    "convertible.below_floor": (
        "is priced at {price:.2f}, below its bond floor of {floor:.2f}. The market may doubt the "
        "issuer's credit, and VaR does not allow for a default."
    ),
    "stressed.assumed": (
        "On the worst days, {part:share} of the moves of premiums and implied volatilities are "
        "assumed, since the data does not give them: {factors:names}."
    ),
    "convertible.assumed_premium": (
        "Convertibles of {weight:share} of net assets have a premium of their own on fewer than "
        "{days} days: {symbols:names}. On the other days, their premiums are assumed to follow "
        "those of the book's other convertibles."
    ),
}
