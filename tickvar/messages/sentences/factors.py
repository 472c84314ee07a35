"""Notices of the factor model."""

SENTENCES = {
    "skipped.factors": ("The risk is not split by factor, since {cause}."),
    "factors.dropped": (
        "The factor model leaves out {styles:names}, since its {shares:,} shares are too few or "
        "lack the data."
    ),
    "factors.no_industries": (
        "The factor model has no industries, since too few of its {shares:,} shares have one in "
        "common. Load a table of securities with their industries."
    ),
    "factors.traded_size": (
        "Size is taken from the yuan traded over a year, since under two thirds of the shares "
        "have a market value."
    ),
    "factors.rough_size": (
        "Size is taken from closes times volumes, which adjusted prices or mixed units distort. "
        "Load bars with the amount traded, or market values."
    ),
    "factors.own_universe": (
        "The book holds {held:,} of the factor model's {shares:,} shares, so its styles are "
        "measured mostly against itself. Load more of the market."
    ),
    "factors.looked_through": (
        "{index} counts through its constituents of {day}, and {covered:.0%} of its weight is "
        "loaded."
    ),
    "factors.regressed": (
        "The exposures of {index} are estimated by regression. Load its constituents and their "
        "weights for exact ones."
    ),
    "factors.young": (
        "{weight:share} of net assets has too few returns for factor exposures of its own, and is"
        " taken to move with its market: {symbols:names}."
    ),
    "factors.index_market": (
        "Too few shares are loaded for styles and industries, so the market factor is {index}."
    ),
    "factors.mean_market": (
        "Too few shares are loaded for styles and industries, and no index is, so the market "
        "factor is the mean of the holdings."
    ),
    "factors.alone": (
        "No index and too few shares are loaded for a market factor, so the market's risk is "
        "counted as specific."
    ),
    "factors.index_size": (
        "Size is the return of {large} less that of {small}, and its exposure is a regression "
        "slope."
    ),
    "factors.no_index_abroad": (
        "No Hong Kong index is loaded, so that market's factor rests on the holdings there. Load "
        "HSI.HI."
    ),
}
