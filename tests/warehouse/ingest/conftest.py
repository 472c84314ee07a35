import pytest

from tests.warehouse.ingest.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
