"""A book's largest factors, for the summary of a run and for `status`."""

from collections.abc import Iterator

from tickvar.factor_model.stored import StoredFactors, title
from tickvar.messages.language import _, series
from tickvar.messages.phrase import told

_NAMED = 4


def describe_factors(factors: StoredFactors) -> Iterator[str]:
    """Errors are among the run's failures, and notes are in the report."""
    if largest := factors.largest(_NAMED):
        parts = series(f"{title(row.factor)} {row.variance_share:.0%}" for row in largest)
        if factors.shares:
            yield _("Largest factors in the variance: {parts}.", parts=parts)
        else:
            yield _("Variance by factor, with too few shares for styles: {parts}.", parts=parts)
    if factors.tracking_error is not None:
        yield _("Forecast tracking error: {error:.2%} a year.", error=factors.tracking_error)
        if rows := factors.industries[:_NAMED]:
            parts = series(f"{title(row.factor)} {row.exposure:+z.1%}" for row in rows)
            yield _("Largest active industry weights: {parts}.", parts=parts)
        if rows := factors.styles[:_NAMED]:
            parts = series(f"{title(row.factor)} {row.exposure:+z.2f}" for row in rows)
            yield _("Largest active styles: {parts}.", parts=parts)
    yield from (f"! {told(words)}" for severity, words in factors.notices if severity == "warning")
