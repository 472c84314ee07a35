"""The `tickvar` command, in this process."""

import gc
import sys
import tomllib
from contextlib import chdir
from importlib.metadata import EntryPoint
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner

_PYPROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())


@pytest.fixture(scope="session")
def console_script():
    """The function behind the `tickvar` command."""
    return EntryPoint("tickvar", _PYPROJECT["project"]["scripts"]["tickvar"], "").load()


@pytest.fixture(scope="session")
def command(console_script):
    """Runs a command line in a folder, and gives what it printed; for wrong usage, the error too.

    It runs in this process, to import once. `tickvar_cli` starts a process of its own.
    """

    def run(folder, *arguments, status=0):
        thresholds, found = gc.get_threshold(), 0
        with (
            chdir(folder),
            mock.patch.object(sys, "argv", ["tickvar", *map(str, arguments)]),
            CliRunner().isolation() as (printed, _, everything),
        ):
            try:
                console_script()
            except SystemExit as stop:
                found = stop.code or 0
            finally:
                gc.set_threshold(*thresholds)
                gc.unfreeze()
            sys.stdout.flush()
            sys.stderr.flush()
            assert found == status, everything.getvalue().decode()
            return (everything if status == 2 else printed).getvalue().decode()

    return run
