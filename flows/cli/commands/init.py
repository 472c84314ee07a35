"""`tickvar init`"""

from pathlib import Path
from typing import Any

import click

from tickvar.errors import ReadError, UsageError


@click.command()
@click.argument(
    "folder", type=click.Path(file_okay=False, path_type=Path), default=".", metavar="[DIR]"
)
@click.option(
    "--positions",
    type=click.Path(exists=True, path_type=Path),
    help="A position file, or a folder of them. The settings then need no editing.",
)
@click.option(
    "--reading",
    "hints",
    metavar="KEY=VALUE",
    multiple=True,
    help="A [reading] setting for the positions, like columns.shares=Units or date_order=dmy.",
)
def command(folder: Path, positions: Path | None, hints: tuple[str, ...]) -> None:
    """Write a commented tickvar.toml and an inbox."""
    from tickvar.settings.starter import starter_settings

    config = folder / "tickvar.toml"
    if config.exists():
        raise UsageError(f"{config} exists and was left as it is: edit it, or name another folder.")
    if hints and not positions:
        raise UsageError("--reading describes a position file: name one with --positions.")
    settings = _settings_for(positions, folder, hints) if positions else starter_settings()
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    config.write_text(settings, encoding="utf-8")
    holdings = "" if positions else "your holdings in it and "
    click.echo(
        f"Wrote {config}. Put {holdings}your files in {folder / 'inbox'}, "
        "then run `tickvar run` there."
    )


def _settings_for(positions: Path, folder: Path, hints: tuple[str, ...]) -> str:
    """Reads the positions first, so that a file that is refused is refused now."""
    from tickvar import read_positions
    from tickvar.settings.reading import Reading
    from tickvar.settings.starter import settings_for_positions

    reading = Reading().with_options(**_options(hints))
    try:
        held = read_positions(positions, reading=reading)
    except ReadError as error:
        if "[reading]" not in str(error):
            raise
        raise ReadError(
            f"{error} There are no settings yet, so give it as an option, like "
            "`--reading columns.shares=Units` or `--reading date_order=dmy`."
        ) from None
    click.echo(f"Read {held['symbol'].n_unique():,} holdings from {positions}.")
    path, home = positions.resolve(), folder.resolve()
    given = reading.files[0].model_dump(mode="json", exclude_unset=True) if hints else {}
    given.pop("match", None)
    near = path.relative_to(home) if path.is_relative_to(home) else path
    return settings_for_positions(near, given)


def _options(hints: tuple[str, ...]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for hint in hints:
        key, equals, value = hint.partition("=")
        if not equals or key in ("match", "columns"):
            raise UsageError(f"--reading {hint}: write it like columns.shares=Units.")
        if key.startswith("columns."):
            options.setdefault("columns", {})[key.removeprefix("columns.")] = value
        else:
            options[key] = value
    return options
