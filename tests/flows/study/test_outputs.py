"""A study in the warehouse, in its report and CSV files, and from the command line."""

from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from tests.browser import PHONE, chromium, opened
from tests.flows.study.studies import NAME, run, settings, stored, variant
from tests.markets import A
from tickvar.errors import TickvarError, WarehouseError
from tickvar.report.study.files import write_study
from warehouse.study import store_study

QUICK = {"horizons": ["5m"], "models": ["historical"]}


def differing(left, right):
    return [name for name in left if not left[name].equals(right[name])]


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def test_the_command_repeats_the_study_and_adds_no_row(ticks, tmp_path, prefect_api, command):
    project = variant(ticks.project, tmp_path, ticks.project.config.read_text())
    before, days = stored(project), ticks.days
    assert len(before) == 8
    assert not any(rows.is_empty() for rows in before.values())
    dates = ["--start", days[0], "--split", days[4], "--end", days[5]]
    printed = command(tmp_path, "study", NAME, *dates)
    assert "event at 95%, models passing Kupiec" in printed
    assert "The daily models are skipped" in printed
    assert Path(printed.split("Report: ")[1].splitlines()[0]).is_file()
    assert differing(before, stored(project)) == []
    assert project.query("FROM studies")["flow_run_id"].item()
    assert all(rows.is_empty() for rows in project.results().values())

    late = command(tmp_path, "study", NAME, *dates[:3], "2099-01-01", *dates[4:], status=2)
    assert late.startswith("Error: The split")


def test_a_write_that_fails_leaves_the_earlier_study_whole(ticks, tmp_path):
    project = variant(ticks.project, tmp_path, ticks.project.config.read_text())
    before = stored(project)
    broken = replace(
        ticks.study, notices=(), backtests=ticks.study.backtests.with_columns(test=None)
    )
    with pytest.raises(WarehouseError, match="NOT NULL"), project.warehouse.write() as connection:
        store_study(connection, broken)
    assert differing(before, stored(project)) == []


def test_new_settings_replace_a_study_and_other_dates_add_one(ticks, tmp_path):
    project, days = variant(ticks.project, tmp_path, settings({A: 1.0}, intraday=QUICK)), ticks.days
    folder = write_study(tmp_path, ticks.study).parent
    (folder / "mine.csv").write_text("the user's own")
    study = run(project, days[0], days[4], days[5], store=True)
    assert write_study(tmp_path, study).parent == folder
    assert {path.stem for path in folder.iterdir()} == {"report", "mine", *study.tables}
    assert "densities" in set(ticks.study.tables) - set(study.tables)
    assert project.query("SELECT DISTINCT model FROM study_forecasts").rows() == [("historical",)]
    run(project, days[0], days[3], days[5], store=True)
    assert project.query("FROM studies")["split_date"].sort().to_list() == days[3:5]


def test_a_folder_that_cannot_be_written_is_named(ticks, tmp_path):
    (tmp_path / "reports").write_text("a file")
    with pytest.raises(TickvarError, match=r"study is stored, but .*reports.* cannot be written"):
        write_study(tmp_path / "reports", ticks.study)


def test_every_number_in_the_csv_files_is_the_warehouse_s(bars, tmp_path):
    folder = write_study(tmp_path, bars.study).parent
    cells = bars.project.query("FROM study_tables WHERE value IS NOT NULL ORDER BY row_number")
    assert cells["table_name"].n_unique() == len(bars.study.tables) - 4
    for (name, column), own in cells.group_by("table_name", "column_name"):
        written = pl.read_csv(folder / f"{name}.csv", infer_schema_length=None)[column]
        assert written.drop_nulls().cast(pl.Float64).to_list() == own["value"].to_list()


def test_text_in_a_csv_file_is_never_a_formula(ticks, tmp_path):
    study = replace(ticks.study, tables={"remarks": pl.DataFrame({"note": ["=1+1"]})})
    assert (write_study(tmp_path, study).parent / "remarks.csv").read_text() == "note\n'=1+1\n"


def test_paper_1_s_report_shows_the_warehouse_s_figures(ticks, tmp_path, browser):
    path = write_study(tmp_path, ticks.study)
    tests = ticks.project.query("FROM study_backtests WHERE test = 'kupiec' ORDER BY level")
    with opened(browser, path) as view:
        view.assert_sound()
        assert view.page.inner_text("h1") == f"Study of {NAME}"
        # Four VaR paths, three patterns, refresh times, two densities and one scatter.
        assert view.charts() == 11
        for sample in ("in", "out"):
            lines = view.page.locator(f"#kupiec-event-{sample} tbody tr").all_inner_texts()
            assert len(lines) == 15
            for model, *cells, steps in (line.split("\t") for line in lines):
                expected = []
                for row in tests.filter(sample=sample, model=model).iter_rows(named=True):
                    p, count = row["p_value"], row["observations"]
                    expected += [
                        {True: "pass", False: "fail", None: "no verdict"}[row["passed"]],
                        f"{row['breaches']} ({row['breaches'] / count:.2%})",
                        f"{abs(row['statistic']):.2f}",
                        "–" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}",
                    ]
                assert (cells, steps) == (expected, f"{count:,}")

        title, drawn = view.page.eval_on_selector(".chart", "c => [c.ariaLabel, c.data[1].y]")
        var = ticks.project.query(
            """SELECT var FROM study_forecasts WHERE sample = 'out' AND status = 'resolved'
            AND level = 0.95 AND model = $model ORDER BY made_at""",
            model=title.split(" of ")[1].split(",")[0],
        )["var"]
        assert drawn == pytest.approx((-var).to_list(), rel=1e-6)
        links = view.page.eval_on_selector_all("a[href$='.csv']", "all => all.map(a => a.text)")
        assert set(links) == {file.name for file in path.parent.glob("*.csv")}


def test_the_daily_report_fits_a_phone_and_holds_papers_3_to_5(bars, tmp_path, browser):
    with opened(browser, write_study(tmp_path, bars.study), PHONE) as view:
        view.assert_sound()
        assert "realized-rv" in view.page.inner_text(".callout.bad")
        captions = "\n".join(view.page.locator("figcaption").all_text_contents())
    for words in (
        *("Daily log returns", "squared returns", "SV posteriors", "Vines compared"),
        *("Pair copulas of gjr+t+rvine", "Generalized Pareto tails", "Dynamic correlation"),
        *("Expected return against 90% ES", "VaR summary statistics", "Conditional skewness"),
        *("Conditional kurtosis", "Mixture weights", "Hu's chi-square"),
    ):
        assert words in captions


def test_a_study_in_which_every_model_fails_still_gets_a_page(ticks, tmp_path, browser):
    text = settings(intraday={"horizons": ["120m"], "models": ["historical"]})
    project, days = variant(ticks.project, tmp_path, text), ticks.days
    study = run(project, days[0], days[4], days[5], store=True)
    assert project.query("SELECT status FROM studies").item() == "failed"
    assert project.query("FROM study_forecasts").is_empty()
    with opened(browser, write_study(tmp_path, study)) as view:
        view.assert_sound()
        assert "needs at least 20 steps" in view.page.inner_text(".callout.bad")
        assert view.page.locator("#durations .chart").count() == 2
