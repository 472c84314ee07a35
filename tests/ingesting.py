"""Ingests in this process, sharing what is slow to start and the same for every test."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from flows.ingest import ingest_files
from warehouse.connection import Warehouse
from warehouse.quality import validator

# One Great Expectations process serves all of a worker's tests, however far apart.
validator._IDLE_SECONDS = 3600


@cache
def _blank():
    folder = tempfile.mkdtemp(prefix="tickvar-blank-")
    atexit.register(shutil.rmtree, folder)
    with Warehouse(path := Path(folder, "tickvar.duckdb")).write():
        return path


def start_warehouse(path):
    """As the migrations make it, unless there is one."""
    if not path.exists():
        shutil.copyfile(_blank(), path)


def ingest(settings, paths=None, **options):
    start_warehouse(settings.warehouse)
    return ingest_files(settings, paths, options=options)
