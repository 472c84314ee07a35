import shutil

import pytest

from tests.project import Project
from tests.warehouse.limits.fund import BARS, DAYS, SECURITIES, SETTINGS, check, write_sheet


@pytest.fixture(scope="package")
def checked(tmp_path_factory):
    """Two funds and their total, backfilled and then checked day by day. Tests only read it."""
    project = Project(tmp_path_factory.mktemp("limits"), SETTINGS)
    BARS.write_csv(project.inbox / "bars.csv")
    (project.inbox / "securities.csv").write_text(SECURITIES, encoding="utf-8")
    assert not project.ingest().failed
    for day in DAYS:
        write_sheet(project, day)
    project.backfill(DAYS[0], DAYS[-1])
    project.renewal(["fund", "fund:active"]).after_forecasts(DAYS[-1], DAYS[-1])
    project.news = {day: check(project, day) for day in DAYS}
    return project


@pytest.fixture
def project(checked, tmp_path):
    """A copy, to change."""
    return Project(shutil.copytree(checked.folder, tmp_path / "project"))
