import shutil
import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The folder that `make_release_project` packed, with the next day's files in its inbox."""
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(Path(__file__).with_name("release_project.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    shutil.move(folder / "later", folder / "inbox")
    return folder
