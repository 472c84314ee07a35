import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tickvar.spreadsheet import safe_frame, safe_text


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\tx", "\rx", "  =1", "＝1", "\u3000=1", "-1\n"]
)
def test_a_formula_is_marked_as_text(text):
    assert safe_text(text) == "'" + text


@pytest.mark.parametrize("text", ["", "-0.5", "-1e-05", "+3", "600016.SH", "gjr+evt", "民生银行"])
def test_numbers_and_plain_text_do_not_change(text):
    assert safe_text(text) == text


@given(st.lists(st.text("=+-@＝ \t\n1.e银", max_size=4), min_size=30))
def test_frames_follow_the_same_rule(texts):
    assert safe_frame(pl.DataFrame({"a": texts}))["a"].to_list() == list(map(safe_text, texts))


def test_names_and_categories_are_marked_but_not_numbers_or_nulls():
    kind = pl.Series(["=x", None], dtype=pl.Enum(["=x"]))
    frame = pl.DataFrame({"=name": [-1.5, None], "kind": kind})
    assert safe_frame(frame).write_csv() == "'=name,kind\n-1.5,'=x\n,\n"
