import json

from tests.pinned.books import PINS, figures
from tests.pinned.forecasts import moved
from tickvar.estimation.identity import MODEL_VERSION


def test_no_measure_of_a_book_moves_unless_the_model_version_does(tmp_path):
    pins, found = json.loads(PINS.read_text()), figures(tmp_path)
    assert pins["model_version"] == MODEL_VERSION, "run `python -m tests.pinned.books`"
    assert moved(pins["figures"], found) == [], "raise MODEL_VERSION, and pin them again"
    assert {name.split()[0] for name in pins["figures"]} == {name.split()[0] for name in found}
