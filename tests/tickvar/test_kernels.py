import importlib
import sys
from pathlib import Path

import pytest

SOURCES = {
    "limits": "import numpy as np\nLIMIT = 10\nTABLE = np.array([100])\nSTEP = 1000\nUNUSED = 5\n",
    "callee": """
from tickvar.kernels import kernel
from probe.limits import TABLE

@kernel(fastmath={"reassoc", "nnan", "nsz"})
def inner(x):
    return x + TABLE[0]
""",
    "caller": """
from numba import int64
from tickvar.kernels import callback, kernel
from probe import limits
from probe.callee import inner
from probe.limits import LIMIT

DERIVED = 2 * LIMIT

@kernel()
def outer(x):
    return defined_later(x) + DERIVED + limits.STEP

@kernel()
def defined_later(x):
    return inner(x)

def plain(x):
    return x + DERIVED

by_address = callback(plain, int64(int64))
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "probe").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "probe" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path / "probe"
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "probe"]:
        del sys.modules[name]


def started_again():
    """The kernel's result and the callback's, each with whether its code came from the cache."""
    forget()
    caller = importlib.import_module("probe.caller")
    return (
        (caller.outer(1), bool(caller.outer.stats.cache_hits)),
        (caller.by_address.ctypes(1), bool(caller.by_address.cache_hits)),
    )


def test_a_kernel_compiles_again_just_when_something_in_it_has_changed(package):
    def after(name, old, new):
        path = package / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        return started_again()

    assert started_again() == ((1121, False), (21, False))
    assert after("limits", "UNUSED = 5", "UNUSED = 6") == ((1121, True), (21, True))
    assert after("callee", "x + TABLE", "2 * x + TABLE") == ((1122, False), (21, True))
    assert after("limits", "[100]", "[300]") == ((1322, False), (21, True))
    assert after("limits", "STEP = 1000", "STEP = 4000") == ((4322, False), (21, True))
    assert after("limits", "LIMIT = 10", "LIMIT = 20") == ((4342, False), (41, False))


def test_no_module_uses_numbas_own_cache():
    sources = (Path(__file__).parents[2] / "tickvar").rglob("*.py")
    found = [path.name for path in sources if "cache=True" in path.read_text(encoding="utf-8")]
    assert found == ["kernels.py"]  # which warns against it
