"""A real Prefect server for the tests, and the real command line."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

TICKVAR = Path(sys.executable).with_name("tickvar")


def pytest_configure(config):
    """Test modules import Prefect when collected: keep it from the developer's home and server."""
    from flows.server.environment import PRIVATE, QUIET

    home = tempfile.TemporaryDirectory(prefix="tickvar-prefect-")
    config.add_cleanup(home.cleanup)
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(PRIVATE | QUIET | {"PREFECT_HOME": home.name})


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The URL of one server, which flows in this process and `tickvar` commands then use.

    A command given `env={"PREFECT_API_URL": None}` starts a server of its own.
    """
    from flows.server import prefect_server, wait_for_server
    from tickvar.settings import Settings

    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with prefect_server(Settings(warehouse=folder / "shared.duckdb")) as url:
        wait_for_server()
        yield url


def environment(changes=None):
    """A user's environment, but for the tests' server. A change to None removes the variable."""
    from flows.server.environment import PRIVATE, QUIET

    values = dict(os.environ) | dict.fromkeys([*PRIVATE, *QUIET]) | (changes or {})
    return {name: str(value) for name, value in values.items() if value is not None}


@pytest.fixture(scope="session")
def tickvar_cli():
    """Runs the console script in a folder. Ask for `prefect_api` too if it starts a flow."""

    def run(folder, *args, env=None):
        return subprocess.run(
            [TICKVAR, *map(str, args)],
            cwd=folder,
            env=environment(env),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=900,
        )

    return run
