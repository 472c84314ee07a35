"""Notices about a study's sample."""

SENTENCES = {
    "skipped.no_sample": (
        "The {kind:frequency} models are skipped: there are no usable {kind:series} of "
        "{symbols:names} from {start} to {end}."
    ),
    "skipped.no_outcome": (
        "The {kind:frequency} models are skipped: no day from the split on has usable "
        "{kind:series} of every holding."
    ),
    "skipped.short_sample": (
        "The {kind:frequency} models are skipped: the holdings' {kind:series} cover {days} trading "
        "day(s) from the start to the split, and a fit needs {needed}. Start earlier or split "
        "later."
    ),
    "shortened.start": (
        "The {kind:frequency} sample starts on {day}: on {wanted} there are no usable "
        "{kind:series} of {symbols:names}."
    ),
    "shortened.end": (
        "The {kind:frequency} sample ends on {day}: on {wanted} there are no usable {kind:series} "
        "of {symbols:names}."
    ),
    "quarantined.sample": (
        "has {kind:series} quarantined on {days:days}. That data is left out of the fit and the "
        "backtests. On {day}: {problems}"
    ),
    "cut_short": (
        "has {kind:series} cut short on {days:days}. That data is left out of the fit and the "
        "backtests. On {day}: {problems}"
    ),
    "quality.sample": "has warnings on its {kind:series} on {days:days}: see `quality_checks`.",
    "suspended.sample": (
        "is held as suspended on {days:days}. Its risk still counts, and its return counts as zero."
    ),
    "missing_data.sample": (
        "has no {kind:series} on {days:days}. Those days are left out of the backtests."
    ),
    "missing_data.sample_or_suspended": (
        "has no {kind:series} on {days:days}. Those days are left out of the backtests. If it was "
        'suspended, set on_missing = "hold".'
    ),
    "no_outcome": "{horizon}: no step from the split on has an outcome, so nothing is tested.",
}
