"""The manual's site, its worked example, its notebooks and the examples in docstrings."""

import doctest
import inspect
import json
import re
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

import tickvar
from tests.browser import chromium
from tests.promises.releases import RELEASES
from tickvar.catalogue import ISIVAR

pytestmark = pytest.mark.deployment

ROOT = Path(__file__).parents[1]
FUNCTIONS = [name for name in tickvar.__all__ if not name.endswith("Error")]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_gives_its_arguments_its_result_and_an_example_that_holds(name):
    function = getattr(tickvar, name)
    arguments, result, _rest = inspect.getdoc(function).partition("\nReturns:\n")
    described = re.findall(r"^    \**(\w+): ", arguments, re.MULTILINE)
    assert sorted(described) == sorted(inspect.signature(function).parameters)
    assert result
    [example] = doctest.DocTestFinder().find(function, globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.failed == 0 < outcome.attempted


def test_the_worked_example_prints_what_its_page_shows_and_arrives_at_the_headline():
    page, names = (ROOT / "docs/worked-example.md").read_text(encoding="utf-8"), {}
    for code, shown in re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL):
        with redirect_stdout(StringIO()) as printed:
            exec(code, names)
        assert printed.getvalue().split() == shown.split()
    stored = names["stored"]["var"]
    assert names["headline"] == pytest.approx(stored["headline"], rel=1e-7)
    assert names["untracked"] == pytest.approx(stored["headline-untracked"], rel=1e-7)


def run_notebook(name):
    """The names that its cells leave behind."""
    notebook = json.loads((ROOT / f"docs/notebooks/{name}.ipynb").read_text(encoding="utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            assert (cell["outputs"], cell["execution_count"]) == ([], None)
            exec("".join(cell["source"]), names)
    return names


def test_the_notebook_of_a_backtest_finds_historical_simulation_slow():
    names = run_notebook("backtest")
    losses = dict(names["losses"].rows())
    assert max(losses, key=losses.get) == "historical"
    [breaches] = names["verdicts"].filter(model="headline")["breaches"]
    assert len(names["figure"].data[-1].x) == breaches


def test_the_notebook_of_a_hedge_recovers_the_simulated_beta():
    names = run_notebook("hedge")
    assert names["hedged"]["IC2409.CFX"] == pytest.approx(-1.1, abs=0.1)
    assert abs(names["shocked"].shock["loss"].item()) < 0.01


def test_the_notebook_of_the_intraday_models_finds_all_fifteen_too_cautious():
    results = run_notebook("intraday-models")["results"]
    assert list(results["model"]) == list(ISIVAR)
    assert results["breach_rate"].between(0, 0.05, inclusive="neither").all()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


def test_the_reference_has_every_function_and_every_table_that_a_release_promised(site):
    library, tables = ((site / f"{n}.html").read_text("utf-8") for n in ("library", "tables"))
    assert [name for name in FUNCTIONS if f'id="tickvar{name}"' not in library] == []
    promised = {table for release in RELEASES.values() for table in release.tables}
    assert [table for table in promised if f'id="{table}"' not in tables] == []
    assert "realized_return &lt; -var" in tables


def test_no_page_loads_anything_from_outside(site):
    loaded = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:\w+:)?//[^"]*)')
    assert [url for p in site.glob("*.html") for url in loaded.findall(p.read_text("utf-8"))] == []


@pytest.mark.browser
def test_search_works_from_disk_in_both_languages_with_no_outside_request(site):
    with chromium() as browser:
        context, requests, errors = browser.new_context(offline=True), [], []
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto((site / "index.html").as_uri())
        for query, wanted in {
            "coverage tracking": "models.html?h=coverage+tracking#coverage-tracking",
            "尾部损失": "glossary.zh.html",
            "realized_return < -var": "tables.html",
        }.items():
            page.fill(".md-search__input", "")
            page.locator(".md-search__input").press_sequentially(query)
            page.wait_for_selector(f'.md-search-result__link[href*="{wanted}"]', timeout=20_000)
    assert errors == []
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
