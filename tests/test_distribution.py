"""What ships: the wheel's contents and the manual."""

import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from flows.cli import cli
from tickvar.settings import Settings
from tickvar.settings.portfolio import Daily, Intraday, Portfolio
from warehouse.connection import Warehouse

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")]
PACKAGES = ("flows", "tasks", "warehouse", "tickvar")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_wheel_holds_every_file_of_the_four_packages(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*.*"))
    assert shipped == {str(p.relative_to(ROOT)) for p in files if "__pycache__" not in p.parts}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manual_names_every_command_and_setting():
    usage = (ROOT / "docs/usage.md").read_text()
    keys = [key for table in (Settings, Portfolio, Intraday, Daily) for key in table.model_fields]
    names = [*cli.list_commands(None), *keys]
    assert [name for name in names if not re.search(rf"`\[?{name}\b", usage)] == []


def test_the_manuals_examples_run(tmp_path):
    assert "banks" in Settings(**tomllib.loads(blocks("docs/usage.md", "toml")[0])).portfolios
    with Warehouse(tmp_path / "tickvar.duckdb").write() as connection:
        assert connection.execute(blocks("docs/warehouse.md", "sql")[0]).fetchall() == []
