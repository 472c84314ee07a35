import os
import tomllib
from pathlib import Path

import pytest
from hypothesis import settings

from tests.requirements import lacking

# As the command does. NumPy reads it when it is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["tests.prefect_fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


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
