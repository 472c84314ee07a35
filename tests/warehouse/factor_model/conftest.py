import shutil

import pytest

from tests.project import Project
from tests.warehouse.factor_model.desk import DAY, SETTINGS, renew, write_market


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    """Read it, and change only a `copy`."""
    project = Project(tmp_path_factory.mktemp("factors"), SETTINGS)
    write_market(project.inbox)
    project.ingest()
    renew(project, DAY)
    return project


@pytest.fixture
def copy(measured, tmp_path):
    shutil.copyfile(measured.settings.warehouse, tmp_path / "tickvar.duckdb")
    return Project(tmp_path, SETTINGS)
