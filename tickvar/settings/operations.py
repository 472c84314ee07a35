"""The `[operations]` table."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from tickvar.settings.section import Section

# By path, so that a relay or a private installation on another host is known too.
_CHAT_PATHS = {
    "/robot/send/": "dingtalk",
    "/cgi-bin/webhook/send/": "wecom",
    "/open-apis/bot/v2/hook/": "feishu",
}


def _mail_address(text: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", text, re.ASCII):
        raise ValueError(f"{text!r} is not one email address, like risk@example.com.")
    return text


MailAddress = Annotated[str, AfterValidator(_mail_address)]


class Email(Section):
    """An SMTP server, and whom it tells."""

    host: str = Field(min_length=1)
    security: Literal["ssl", "starttls", "none"] = "ssl"
    # By default 465, 587 or 25, to match `security`.
    port: int | None = Field(default=None, ge=1, le=65535, strict=True)
    sender: MailAddress
    to: tuple[MailAddress, ...] = Field(min_length=1)
    # With a password, it logs in as `user`, or else as `sender`.
    user: str | None = None
    password: SecretStr | None = None


class Watch(Section):
    """`tickvar watch`."""

    # When `serve` starts it: a cron line, in exchange time. By default it does not.
    schedule: str | None = None
    # Of the live page, on loopback. Where it is taken, or 0, a free one is picked.
    port: int = Field(default=4300, ge=0, le=65535, strict=True)
    # After this much trading time with no data, a feed is stale and a holding is silent.
    stale_seconds: float = Field(default=60, gt=0)
    # How long a forecast waits for a holding whose data has not come.
    patience_seconds: float = Field(default=5, ge=0)


class Operations(Section):
    """The schedule, the server, the cluster and where alerts go."""

    # Threads for compute tasks; the default is the number of cores available.
    workers: int | None = Field(default=None, ge=1, strict=True)
    # Like "tcp://host:8786". Compute tasks then run on that cluster, not on threads.
    dask_scheduler: str | None = Field(default=None, min_length=1)
    dask_timeout_seconds: float = Field(default=30, gt=0)
    # When the daily run fires: a cron line, in exchange time. Feishu is busiest on the hour and
    # the half hour, and may then refuse a message.
    schedule: str = "35 17 * * 1-5"
    # How long it waits for late files, and how often it looks.
    wait_minutes: float = Field(default=240, ge=0, le=1440)
    retry_minutes: float = Field(default=5, gt=0)
    # The inbox is read once no file in it has changed for this long.
    settle_seconds: float = Field(default=30, ge=0, le=3600)
    # How many earlier trading days it may go back for, to compute those that were missed.
    catch_up_days: int = Field(default=10, ge=0, strict=True)
    # `status` calls a day overdue this long after its close.
    due_hours: float = Field(default=8, ge=0, le=240)
    # A folder that gets the result tables as Parquet files after each run.
    publish: Path | None = None
    # Alerts are posted here. Such an address often holds a token.
    webhook: SecretStr | None = None
    webhook_kind: Literal["auto", "json", "dingtalk", "wecom", "feishu"] = "auto"
    # For a DingTalk or Feishu robot that checks signatures.
    webhook_secret: SecretStr | None = None
    # For each attempt, by email too.
    webhook_timeout_seconds: float = Field(default=10, gt=0, le=600)
    email: Email | None = None
    # Whether the daily run also sends its VaR.
    daily_message: bool = Field(default=False, strict=True)
    watch: Watch = Watch()

    @property
    def channel_kind(self) -> str:
        """`webhook_kind`, with "auto" decided."""
        if self.webhook_kind != "auto":
            return self.webhook_kind
        path = urlsplit(self.webhook.get_secret_value()).path if self.webhook else ""
        return next((kind for part, kind in _CHAT_PATHS.items() if part in f"{path}/"), "json")

    @model_validator(mode="after")
    def _nothing_in_vain(self) -> Self:
        if self.webhook_secret and not (
            self.webhook and self.channel_kind in ("dingtalk", "feishu")
        ):
            raise ValueError(
                "`webhook_secret` signs only for DingTalk and Feishu: check `webhook`, or set "
                "`webhook_kind`."
            )
        if self.daily_message and not (self.webhook or self.email):
            raise ValueError("`daily_message` needs a `webhook` or an `email` to go to.")
        return self

    @field_validator("webhook")
    @classmethod
    def _web_address(cls, webhook: SecretStr | None) -> SecretStr | None:
        if webhook is not None:
            parts = urlsplit(webhook.get_secret_value())
            if parts.scheme not in ("http", "https") or not parts.hostname:
                raise ValueError("give an address that begins with http:// or https://.")
        return webhook
