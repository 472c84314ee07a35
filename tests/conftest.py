import gc
import os
import tomllib
from pathlib import Path

import pytest
from hypothesis import settings

from tests.requirements import lacking

# Both as the command does. NumPy reads this when it is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000, 5, 10)

pytest_plugins = ["tests.command_fixtures", "tests.prefect_fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

TESTS = Path(__file__).parent
# A test that uses one of these fixtures, even through another, gets its marker.
MARKED_BY_FIXTURE = {"prefect_api": "server", "browser": "browser", "market_data": "market_data"}
# Whole jobs, and all that starts Great Expectations or a server of its own.
SLOW = ("flows", "warehouse", "pinned", "tickvar/pipeline", "test_distribution.py")
# They serve, deploy, back up or upgrade the product, or follow its manual in a shell.
DEPLOYMENT = (
    *(f"flows/operations/test_{name}.py" for name in ("deploy", "serve", "schedule", "cluster")),
    *(f"flows/operations/test_{name}.py" for name in ("interruptions", "backup", "publish")),
    *(f"flows/test_{name}.py" for name in ("server", "tutorial", "book")),
    *("flows/commands/test_demo.py", "warehouse/test_oldest_client.py", "promises"),
)
MARKERS = {
    "server": "needs a Prefect server",
    "browser": "needs Chromium",
    "market_data": "needs the real market data in TICKVAR_TEST_DATA",
    "slow": "takes seconds, or lies in a folder of such tests",
    "deployment": "`make test-deployment` runs these, and `make test` all the others",
    "fast": "has none of the markers above; `make test-fast` runs these",
}


def pytest_configure(config):
    for name, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


def lies_in(path, places):
    return any(path.is_relative_to(TESTS / place) for place in places)


def pytest_ignore_collect(collection_path, config):
    """Merely importing the slow tests takes seconds."""
    return (config.option.markexpr == "fast" and lies_in(collection_path, SLOW)) or None


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture in MARKED_BY_FIXTURE.keys() & set(item.fixturenames):
            item.add_marker(MARKED_BY_FIXTURE[fixture])
        for marker, places in {"slow": SLOW, "deployment": DEPLOYMENT}.items():
            if lies_in(item.path, places):
                item.add_marker(marker)
        if not any(map(item.get_closest_marker, MARKERS)):
            item.add_marker("fast")


@pytest.hookimpl(wrapper=True, tryfirst=True)  # after pytest's own summary
def pytest_terminal_summary(terminalreporter, config):
    """A green run must not pass for one that met real data."""
    yield
    skipped = sum("market_data" in r.keywords for r in terminalreporter.stats.get("skipped", []))
    if skipped:
        words = f"{skipped} tests on real market data were SKIPPED: set TICKVAR_TEST_DATA."
    elif config.option.markexpr == "fast":
        words = "The tests on real market data were NOT RUN: `make test` runs them."
    else:
        return
    terminalreporter.write_line(words, yellow=True, bold=True)


@pytest.fixture(scope="session")
def market_data():
    """The folder of real market data, which the repository does not hold."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("TICKVAR_TEST_DATA", default))
    if not folder.is_dir():
        lacking(f"no market data at {folder}: set TICKVAR_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def reference(market_data):
    """Values from outside the project, each with its origin beside it in the file."""
    return tomllib.loads((market_data / "reference" / "values.toml").read_text())
