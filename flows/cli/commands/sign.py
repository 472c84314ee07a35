"""`tickvar sign`"""

from datetime import datetime
from pathlib import Path

import click

from flows.cli import DATE


@click.command()
@click.option("--date", "day", type=DATE, metavar="DATE", required=True, help="The day of the run.")
@click.option("--portfolio", metavar="NAME", required=True, help="Whose figures they are.")
@click.option("--by", "signer", metavar="NAME", required=True, help="Who signs.")
@click.option(
    "--note", metavar="TEXT", help="Needed for a partial figure, a breach or an unknown limit."
)
@click.pass_obj
def command(config: Path, day: datetime, portfolio: str, signer: str, note: str | None) -> None:
    """Record who signed a day's figures, keep a copy of them, and write that day's report again.

    It is a record and not authentication: anyone who can write the warehouse can give any name.
    """
    from flows.cli.standing_text import describe_standing
    from flows.signing import sign
    from tasks.reporting import write_report
    from tickvar.messages.language import _, speaking
    from tickvar.settings import load_settings

    settings = load_settings(config)
    standing = sign(settings, portfolio, day.date(), signer, note)
    with speaking(settings.language):
        click.echo(describe_standing(standing))
        click.echo(_("A sign-off is a record and not authentication: the name is not verified."))
    report = write_report(settings, day.date())
    with speaking(settings.language):
        click.echo(_("Report: {path}", path=report.absolute()))
