import json
import shutil
import tarfile

import pytest

from tests.promises.releases import FIRST


@pytest.fixture(scope="module")
def release():
    """The one whose project a module works on. A module may name another, or all."""
    return FIRST


@pytest.fixture(scope="module")
def project(release, tmp_path_factory):
    """The folder that `make_release_project` packed, with the next day's files in its inbox."""
    folder = tmp_path_factory.mktemp(release.revision)
    with tarfile.open(release.archive) as archive:
        archive.extractall(folder, filter="data")
    shutil.move(folder / "later", folder / "inbox")
    return folder


@pytest.fixture
def rows(command, project):
    return lambda query: json.loads(command(project, "sql", query, "--format", "json"))
