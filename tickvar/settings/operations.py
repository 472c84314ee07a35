"""The `[operations]` table."""

from pydantic import Field

from tickvar.settings.section import Section


class Operations(Section):
    """The schedule, the server, the cluster and the webhook."""

    # Threads for compute tasks; the default is the number of cores available.
    workers: int | None = Field(default=None, ge=1, strict=True)
    # Like "tcp://host:8786". Compute tasks then run on that cluster, not on threads.
    dask_scheduler: str | None = Field(default=None, min_length=1)
    dask_timeout_seconds: float = Field(default=30, gt=0)
