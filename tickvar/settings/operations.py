"""The `[operations]` table."""

from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from tickvar.settings.section import Section


class Operations(Section):
    """The schedule, the server, the cluster and the webhook."""

    # Threads for compute tasks; the default is the number of cores available.
    workers: int | None = Field(default=None, ge=1, strict=True)
    # Like "tcp://host:8786". Compute tasks then run on that cluster, not on threads.
    dask_scheduler: str | None = Field(default=None, min_length=1)
    dask_timeout_seconds: float = Field(default=30, gt=0)
    # When the daily run fires: a cron line, in exchange time.
    schedule: str = "30 17 * * 1-5"
    # How long it waits for late files, and how often it looks.
    wait_minutes: float = Field(default=240, ge=0, le=1440)
    retry_minutes: float = Field(default=5, gt=0)
    # The inbox is read once no file in it has changed for this long.
    settle_seconds: float = Field(default=30, ge=0, le=3600)
    # How many earlier trading days it may go back for, to compute those that were missed.
    catch_up_days: int = Field(default=10, ge=0, strict=True)
    # `status` calls a day overdue this long after its close.
    due_hours: float = Field(default=8, ge=0, le=240)
    # Alerts are posted here as JSON. Such an address often holds a token.
    webhook: SecretStr | None = None
    webhook_timeout_seconds: float = Field(default=10, gt=0, le=600)

    @field_validator("webhook")
    @classmethod
    def _web_address(cls, webhook: SecretStr | None) -> SecretStr | None:
        if webhook is not None:
            parts = urlsplit(webhook.get_secret_value())
            if parts.scheme not in ("http", "https") or not parts.hostname:
                raise ValueError("give an address that begins with http:// or https://.")
        return webhook
