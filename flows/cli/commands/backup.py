"""`tickvar backup`"""

import os
import shutil
import signal
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import click


@click.command("backup")
@click.argument(
    "folder", metavar="[DIR]", required=False, type=click.Path(file_okay=False, path_type=Path)
)
@click.pass_obj
def command(config: Path, folder: Path | None) -> None:
    """Copy the warehouse, the settings and the positions into a new, dated folder in DIR.

    DIR is `backups`, beside the settings, by default. Safe while other commands run.
    """
    from tickvar.settings import load_settings
    from warehouse.backup import copy_warehouse
    from warehouse.connection import Warehouse

    settings = load_settings(config)
    # So that an unfinished copy is removed.
    handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    click.get_current_context().call_on_close(lambda: signal.signal(signal.SIGTERM, handler))
    folder = (folder or config.parent / "backups").absolute()
    folder.mkdir(parents=True, exist_ok=True)
    # Private, as the settings may hold tokens; and named as a backup only once it is whole.
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
        draft = Path(scratch, "backup")
        draft.mkdir(mode=0o700)
        rows = copy_warehouse(
            Warehouse(settings.warehouse), _place(settings.warehouse, config, draft)
        )
        books = {
            path
            for p in settings.portfolios.values()
            for path in (p.positions, p.look_through)
            if path
        }
        missing = [path for path in sorted(books) if not path.exists()]
        for path in {config, *books}.difference(missing):
            _copy(path, _place(path, config, draft))
        backup = draft.rename(_new_name(folder))
    click.echo(f"Backed up {rows:,} rows, with the settings, to {backup}")
    if missing:
        raise click.ClickException(f"It lacks {', '.join(map(str, missing))}: no such file.")


def _place(path: Path, config: Path, backup: Path) -> Path:
    """As beside the settings; a file from elsewhere keeps its whole path, under `elsewhere`."""
    path, project = Path(os.path.abspath(path)), os.path.abspath(config.parent)
    if path.is_relative_to(project):
        return backup / path.relative_to(project)
    return backup / "elsewhere" / path.relative_to(path.anchor)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    else:
        shutil.copy2(source, target)


def _new_name(folder: Path) -> Path:
    stamp = f"tickvar-{datetime.now():%Y%m%d-%H%M%S}"
    earlier = len(list(folder.glob(f"{stamp}*")))
    return folder / (f"{stamp}-{earlier + 1}" if earlier else stamp)
