"""`tickvar test-alert`"""

from pathlib import Path

import click


@click.command("test-alert")
@click.pass_obj
def command(config: Path) -> None:
    """Send a test message to the webhook and the email addresses in the settings."""
    from flows.delivery import channels, send
    from flows.server.proxies import usable_proxies
    from tickvar.errors import TickvarError, UsageError
    from tickvar.settings import load_settings

    operations = load_settings(config).operations
    if not channels(operations):
        raise UsageError(
            f"Nothing takes alerts: set `webhook` or `email` under [operations] in {config}."
        )
    text = f"This is a test. Alerts of {config} will arrive here."
    with usable_proxies():
        failures = send(operations, "tickvar test", text, {"flow_run_id": None, "events": []})
    if failures:
        raise TickvarError("\n".join(failures))
    names = (channel.name for channel in channels(operations).values())
    click.echo(f"Sent to the {' and the '.join(names)}.")
