"""`tickvar backfill`"""

from datetime import date, datetime
from itertools import groupby
from pathlib import Path

import click

from flows.cli import DATE
from flows.cli.launch import launch_days, portfolio_option


@click.command()
@click.option("--start", type=DATE, required=True, metavar="DATE", help="First day.")
@click.option("--end", type=DATE, required=True, metavar="DATE", help="Last day.")
@portfolio_option
@click.option("--force", is_flag=True, help="Compute days that are up to date too.")
@click.option("--reason", help="With --force: the reason kept with any VaR that it replaces.")
@click.option("--dry-run", is_flag=True, help="Say what would be computed and why; change nothing.")
@click.pass_obj
def command(
    config: Path,
    start: datetime,
    end: datetime,
    portfolios: tuple[str, ...],
    force: bool,
    reason: str | None,
    dry_run: bool,
) -> None:
    """Ingest the inbox, then compute the days in a range that are missing or stale."""
    if start > end:
        raise click.UsageError(f"--start {start.date()} is after --end {end.date()}.")
    if reason and not force:
        raise click.UsageError("--reason goes with --force.")
    span = {"start": start.date(), "end": end.date()}
    if dry_run:
        _preview(config, portfolios, force, **span)
    else:
        launch_days("backfill_flow", config, portfolios, force=force, reason=reason, **span)


def _preview(
    config: Path, portfolios: tuple[str, ...], force: bool, start: date, end: date
) -> None:
    from flows.planning import plan_range
    from tickvar.settings import load_settings
    from warehouse.snapshot import snapshot

    settings = load_settings(config)
    names = settings.to_run(portfolios)
    with snapshot(settings) as seen:
        work = plan_range(seen, names, start, end, "--force" * force)
    for (name, reason), group in groupby(work, lambda day: (day.plan.name, day.reason)):
        days = [day.plan.day for day in group]
        if reason:
            span = f"{days[0]}" if len(days) == 1 else f"{days[0]} to {days[-1]} ({len(days)} days)"
            click.echo(f"{name} {span}: {reason}")
    stale = sum(bool(day.reason) for day in work)
    click.echo(
        f"Would compute {stale} of {len(work)} portfolio-days, going by what is loaded: "
        "a dry run does not read the inbox."
    )
