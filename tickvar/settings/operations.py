"""The `[operations]` table."""

from tickvar.settings.section import Section


class Operations(Section):
    """The schedule, the server, the cluster and the webhook."""
