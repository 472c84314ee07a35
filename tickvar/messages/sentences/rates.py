"""Notices about bonds, and about treasury and commodity futures."""

SENTENCES = {
    "uncovered.no_terms": (
        "The terms of {name} are not loaded. Give them in a table of securities with the columns "
        "{header}."
    ),
    "uncovered.no_curve": (
        "Bonds on the curve {curve} cannot be valued, since that curve is not loaded. Load "
        "ChinaBond's file of it, or give the bonds another `curve`."
    ),
    "uncovered.perpetual": (
        "{name} is a perpetual bond with no maturity, so it cannot be valued. To model it "
        "approximately, give its next call date as its `maturity`."
    ),
    "positions.matured": (
        "{name} matured on {maturity}, and is not carried: list what was bought with the money."
    ),
    "positions.delivered": (
        "{name} is past its delivery month, and is not carried: list the contract that replaced it."
    ),
    "positions.other_units": (
        "The quantities of {symbols:names} do not count 100 yuan of face value each, so these "
        "holdings keep the values in the position file, and those values give no spread."
    ),
    "bond.no_curve": (
        "{symbols:count} bond(s) ({weight:share} of net assets) have no `curve` and follow the "
        "government's, so their spread risk is left out, and default is in no figure: "
        "{symbols:names}."
    ),
    "bond.credit": (
        "{symbols:count} bond(s) ({weight:share} of net assets) follow a credit curve. Default is "
        "in no figure, and nor is a downgrade or an issuer's own spread risk: {symbols:names}."
    ),
    "bond.no_price": (
        "{symbols:count} bond(s) ({weight:share} of net assets) have no recent price, and are "
        "valued on their curves with no spread: {symbols:names}."
    ),
    "bond.from_curve": (
        "The outcomes of {symbols:count} bond(s) ({weight:share} of net assets) are worked out "
        "from their curves with carry, and not from prices: {symbols:names}."
    ),
    "bond.floating": (
        "is a floating-rate bond, and its figures are approximate. It is taken to be repaid on its "
        "next coupon date, so its spread risk after that is left out."
    ),
    "bond.callable": (
        "is a callable bond, and its figures are approximate. It is taken to run to its "
        "`maturity`, and the option is left out."
    ),
    "bond.perpetual": (
        "is a perpetual bond, and its figures are approximate. It is taken to be repaid on its "
        "`maturity`, so the risk that it is not called then is left out."
    ),
    "bond.interest_at_maturity": (
        "pays all its interest at maturity, and its figures are approximate. It is taken to pay "
        "its interest once a year."
    ),
    "bond.distressed": (
        "was priced at {price:.2f} on {day}, far below its curve. Its main risk is default, which "
        "is in no figure."
    ),
    "stand_in.other_contracts": (
        "borrows {part:share} of its history: {earlier} days from other contracts, beside {own} of "
        "its own."
    ),
    "future.short_history": (
        "has only {days} days of history: load the daily bars of its product's earlier contracts."
    ),
    "future.no_settlement": (
        "{symbols:count} futures contract(s) ({weight:share} of net assets) have no settlement "
        "price, so their closes serve for values and outcomes: {symbols:names}."
    ),
}
