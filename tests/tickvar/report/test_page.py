import math
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from tests.browser import PHONE, chromium, opened
from tickvar.errors import TickvarError
from tickvar.report import charts, formats
from tickvar.report.charts import Axis, Series
from tickvar.report.daily.history import trading_axis
from tickvar.report.page import Html, details, page, section, table, write_page

TEXT = '银行 <b>A&amp;B</b> </script><!-- <img src=x> "q" %{y} $x$'


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    html = page(
        TEXT,
        section(TEXT, table(pl.DataFrame({TEXT: [TEXT]}), caption=TEXT), lead=TEXT),
        charts.scatter(
            TEXT,
            [
                Series(TEXT, [1], [0.01234], hover=pl.Series([TEXT]), size=20),
                Series("gaps", np.arange(3), pl.Series([math.nan, 0.03, math.inf])),
            ],
            Axis(TEXT),
            Axis(format=".2%"),
        ),
        charts.bars("bars", [Series("bars", ["600036", "000001"], [1, 2])]),
        details("folded", charts.heat_map("map", ["a"], [TEXT], [[0.5]])),
        charts.lines("no values", [Series("none", [1], [None])]),
    )
    return write_page(tmp_path_factory.mktemp("page") / "sample.html", html)


def test_users_text_stays_text_in_the_page_its_charts_and_their_hover_boxes(browser, sample):
    with opened(browser, sample) as view:
        view.assert_sound()
        assert view.charts() == 3
        assert view.page.title() == TEXT
        for place in ("h1", "h2", "th", "td", "figcaption", ".legendtext", ".xtitle"):
            assert view.page.locator(place).first.text_content() == TEXT
        assert view.page.locator("details .ytick").text_content() == TEXT
        ticks = view.page.locator(".chart").nth(1).locator(".xtick")
        assert [*filter(None, ticks.all_text_contents())] == ["600036", "000001"]
        view.page.locator(".scatterlayer .point").first.hover(force=True)
        lines = view.page.locator(".hovertext .line")
        lines.first.wait_for()
        assert lines.all_text_contents() == [TEXT, f"{TEXT}: 1.234%"]


def test_printing_unfolds_the_page_and_fits_charts_to_the_paper(browser, sample):
    with opened(browser, sample, PHONE) as view:
        view.page.evaluate("dispatchEvent(new Event('beforeprint'))")
        widths = "all => all.map(chart => chart.querySelector('svg').clientWidth)"
        assert view.page.eval_on_selector_all(".chart", widths) == [680] * 3
        assert view.page.locator("details[open]").count() == 1
        view.page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert view.page.locator("details[open]").count() == 0


def test_the_browser_check_sees_a_request_an_error_and_a_blank_chart(browser, tmp_path):
    path = tmp_path / "unsound.html"
    path.write_text(
        '<img src="absent.png"><div class="chart" data-drawn aria-label="blank"></div>'
        "<script>throw new Error('broken')</script>"
    )
    with opened(browser, path) as view:
        assert view.requests == [(tmp_path / "absent.png").as_uri()]
        assert "broken" in view.errors
        assert view.blank_charts() == ["blank"]


def test_a_page_with_no_chart_carries_no_script():
    assert "<script" not in page('class="chart"', Html("<p>words</p>"))


def test_a_table_that_is_cut_says_so():
    assert "The first 2 of 5 rows." in table(pl.DataFrame({"n": range(5)}), limit=2)


def test_a_page_that_cannot_be_written_names_the_cause_and_leaves_nothing(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(TickvarError, match=r"Cannot write the report .*taken: Is a directory"):
        write_page(tmp_path / "taken", "words")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.parametrize(
    ("write", "value", "words"),
    [
        (formats.percent, 0.052587, "5.26%"),
        (formats.percent, -0.001234, "−0.123%"),
        (formats.percent, -1e-9, "0.000%"),
        (formats.percent, math.nan, "–"),
        (formats.level, 0.995, "99.5%"),
        (formats.yuan, -1234567.6, "−¥1,234,568"),
        (formats.yuan, None, "–"),
        (formats.number, 123456.7, "123,457"),
        (formats.number, 0.0123456, "0.01235"),
        (formats.number, 2.5e-7, "2.50e-07"),
        (formats.p_value, 0.0004, "<0.001"),
        (formats.p_value, 0.0498, "0.0498"),
    ],
)
def test_values_in_words(write, value, words):
    assert write(value) == words


def test_lunch_nights_and_weekends_take_no_room_on_the_axis():
    friday, monday = date(2024, 3, 1), date(2024, 3, 4)
    moments = [(friday, c) for c in ("09:30", "11:30", "13:00", "14:00", "15:00")]
    moments.append((monday, "09:30"))
    steps = pl.DataFrame(
        [(day, datetime.fromisoformat(f"{day} {clock}")) for day, clock in moments],
        ["trade_date", "made_at"],
        orient="row",
    )
    places, axis = trading_axis(steps, intraday=True)
    assert places.to_list() == [0, 0.5, 0.5, 0.75, 1, 1]
    assert axis.ticks == {0: "Mar 01", 1: "Mar 04"}
