"""From fitted parts to portfolio VaR and expected shortfall."""

from tickvar.risk.shipped_constants import NEXT_DAY_HEADLINE

# The last day that the next-day headline's constants have seen. Other sets have their own.
LAST_IN_SAMPLE_DAY = NEXT_DAY_HEADLINE.last_day
