"""The `[reading]` table."""

from tickvar.settings.section import Section


class Reading(Section):
    """What files do not say about themselves."""
