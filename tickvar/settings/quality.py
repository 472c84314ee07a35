"""The `[quality]` table."""

from tickvar.settings.section import Section


class Quality(Section):
    """Thresholds of the quality gate."""
