"""The makers of factor series. A new one is a function in its subject's file, and a line here."""

from tickvar.market.factor_series import SeriesMaker

MAKERS: tuple[SeriesMaker, ...] = ()
