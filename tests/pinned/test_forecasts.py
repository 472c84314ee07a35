import json
from unittest import mock

import pytest

from tests.markets import every_part
from tests.pinned.forecasts import PINS, TOLERANCE, figures, moved
from tests.tickvar.filters.rounding import largest_move_of_var
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.filters import gjrsk


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    """Today's figures, and the returns that `gjrsk` was fitted on."""
    with mock.patch.object(gjrsk, "fit", wraps=gjrsk.fit) as fit:
        found = figures(tmp_path_factory.mktemp("pinned"))
    return found, [call.args[0].returns for call in fit.call_args_list]


def test_no_number_moves_unless_the_model_version_does(computed):
    pins, (found, _windows) = json.loads(PINS.read_text()), computed
    assert pins["model_version"] == MODEL_VERSION, "run `python -m tests.pinned.forecasts`"
    assert moved(pins["figures"], found) == [], "raise MODEL_VERSION, and pin them again"
    for frequency in ("daily", "intraday"):
        pinned = {name.split()[3] for name in pins["figures"] if name.startswith(frequency)}
        assert pinned >= set(every_part(frequency))


def test_rounding_does_not_decide_the_pinned_gjrsk_fits(computed):
    _found, windows = computed
    assert len(windows) == 3
    assert max(map(largest_move_of_var, windows)) < TOLERANCE / 10
