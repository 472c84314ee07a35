"""What `run`, `backfill` and `demo` share: start a flow, print its summary, set the exit status."""

import sys
from pathlib import Path
from typing import Any

import click

portfolio_option = click.option(
    "--portfolio",
    "portfolios",
    multiple=True,
    metavar="NAME",
    help="Only this portfolio; repeat for several.",
)


def launch(flow_name: str, config: Path, portfolios: tuple[str, ...], **parameters: Any) -> None:
    from flows.server import prefect_server
    from tickvar.settings import load_settings

    settings = load_settings(config)
    settings.select(portfolios)
    with prefect_server(settings):
        from flows import risk
        from flows.runner import run_flow

        flow = getattr(risk, flow_name)
        summary = run_flow(
            flow, settings, config=config, portfolios=list(portfolios) or None, **parameters
        )
        click.echo(summary.describe())
    if summary.failure:
        sys.exit(1)
