"""Sign-offs, and the firm's lines in the report and the workbook."""

import re
import zipfile
from datetime import date

import polars as pl
import pytest

from flows.signing import sign
from tasks.reporting import write_report
from tests.project import Project
from tests.warehouse.limits.fund import (
    BOUGHT,
    FIRST,
    ISSUER,
    SALE,
    change,
    check,
    command,
    run,
    write_sheet,
)
from tickvar.errors import TickvarError, UsageError
from tickvar.report.workbook import workbook

NOTE = "{=1+1} <b>sell</b> by Friday'); --"


def superseded(project):
    return project.query("SELECT superseded FROM sign_offs ORDER BY sign_off_id")[:, 0].to_list()


def test_a_sign_off_outlives_the_figures_that_it_signed(project):
    done = command(project, "sign", "--date", SALE, "--portfolio", "calm", "--by", " Li Na ")
    assert "Signed by Li Na at" in done.output
    assert "not authentication" in done.output
    assert "Li Na" in (project.settings.reports / f"{SALE}.html").read_text(encoding="utf-8")
    figures = "SELECT var, es, var_yuan FROM {} WHERE portfolio = 'calm' AND run_date = $day"
    signed = project.query(figures.format("forecasts"), day=SALE)

    project.backfill(SALE, forced="again", names=["calm"])
    assert superseded(project) == [False]  # The same figures came out.

    change(project, "= 0.5 }\nvalue", "= 0.6 }\nvalue")
    run(project, SALE, ["calm"])
    assert superseded(project) == [True]
    assert project.query(figures.format("signed_figures"), day=SALE).equals(signed)
    assert not project.query(figures.format("forecasts"), day=SALE).equals(signed)
    warning = f"The sign-off of calm is superseded for {SALE}"
    assert warning in command(project, "status").output
    assert (
        "The sign-off is superseded" in write_report(project.settings, SALE, ["calm"]).read_text()
    )

    sign(project.settings, "calm", SALE, "Li Na")
    assert superseded(project) == [True, False]
    assert warning not in command(project, "status").output


def test_a_breach_found_after_signing_supersedes_even_an_earlier_day(project):
    sign(project.settings, "calm", FIRST, "Li Na")
    change(project, "1d = 0.5", "1d = 0.4")
    check(project, FIRST)
    assert superseded(project) == [False]
    change(project, "1d = 0.4", "1d = 0.0001")
    check(project, FIRST)
    assert f"calm is superseded for {FIRST}" in command(project, "status").output


def test_a_breach_needs_a_note_even_after_its_limit_is_raised(project):
    with pytest.raises(UsageError, match=f"(?s)needs a --note.*Issuer {BOUGHT}"):
        sign(project.settings, "fund", SALE, "Li Na", " ")
    change(project, "bound = 0.10, warning = 0.09", "bound = 0.15")
    with pytest.raises(TickvarError, match="its limit checks are out of date"):
        sign(project.settings, "fund", SALE, "Li Na", NOTE)
    check(project, SALE)
    with pytest.raises(UsageError, match=f"(?s)needs a --note.*Issuer {BOUGHT}"):
        sign(project.settings, "fund", SALE, "Li Na")
    assert superseded(project) == []


def test_a_stale_day_is_refused_and_a_partial_figure_needs_a_note(project):
    write_sheet(project, SALE, bonds=2e6)
    change(project, "limits = { issuer = 0.4 }", "")
    with pytest.raises(TickvarError, match=r"out of date \(the holdings changed\)"):
        sign(project.settings, "firm", SALE, "Li Na", NOTE)
    run(project, SALE, ["firm"])
    with pytest.raises(UsageError, match="The figures are partial"):
        sign(project.settings, "firm", SALE, "Li Na")
    sign(project.settings, "firm", SALE, "Li Na", NOTE)
    assert project.query("SELECT partial FROM signed_figures").item() is True


def test_a_day_without_figures_is_refused_and_its_limits_are_unknown(project):
    unloaded = date(2022, 9, 1)
    project.backfill(unloaded, names=["calm"])
    check(project, unloaded)
    sql = "SELECT status FROM limit_checks WHERE trade_date = $day"
    assert project.query(sql, day=unloaded).item() == "unknown"
    causes = {unloaded: "its run failed", date(2022, 9, 2): "no run", date(2022, 9, 3): "closed"}
    for day, cause in causes.items():
        with pytest.raises(TickvarError, match=cause):
            sign(project.settings, "calm", day, "Li Na", NOTE)
    with pytest.raises(UsageError, match="--by"):
        sign(project.settings, "calm", SALE, " ")
    assert superseded(project) == []


def test_a_backup_restores_both_records(project):
    sign(project.settings, "fund", SALE, "Li Na", NOTE)
    assert command(project, "backup").exit_code == 0
    [backup] = (project.folder / "backups").iterdir()
    restored = Project(backup)
    for table in ("limit_checks", "sign_offs", "signed_figures"):
        kept = restored.query(f"FROM {table} ORDER BY ALL")
        assert kept.height
        assert kept.equals(project.query(f"FROM {table} ORDER BY ALL"))
    assert check(restored, SALE) == []


def test_the_report_opens_with_the_worst_fund_and_the_limit_that_applied(project):
    sign(project.settings, "fund", SALE, "Li Na", NOTE)
    change(project, "bound = 0.10, warning = 0.09", "bound = 0.15")
    page = write_report(project.settings, SALE).read_text(encoding="utf-8")
    overview = page[page.index('<div class="overview">') : page.index("<article")]
    assert re.findall(r'href="#summary-\d">(.*?)<', overview) == [
        "fund",
        "firm",
        "calm",
        "fund:active",
    ]
    line = re.sub("<[^>]+>", "", re.findall(r"<tr.*?</tr>", overview)[1])
    assert all(
        words in line for words in (f"breach 120% Issuer {BOUGHT}", "limits changed", "signed")
    )
    assert "&lt;b&gt;sell&lt;/b&gt;" in page


def test_the_workbook_has_the_days_tables_and_no_formula(project):
    sign(project.settings, "fund", SALE, "@Li Na", NOTE)
    path = project.folder / "day.xlsx"
    path.write_bytes(workbook({}))  # an earlier one
    assert command(project, "report", "--out", path, "--portfolio", "fund").exit_code == 0
    sheets = pl.read_excel(path, sheet_id=0, infer_schema_length=None)
    first = sheets["firm"].row(0, named=True)
    assert (first["portfolio"], first["limit_status"], first["note"]) == ("fund", "breach", NOTE)
    var = project.query("SELECT var FROM signed_figures").item()
    assert (first["run_date"], first["var"]) == (SALE, pytest.approx(var, rel=1e-14))
    assert ISSUER in sheets["limit_checks"]["subject"]
    assert sheets["sign_offs"]["signed_by"].to_list() == ["@Li Na"]
    with zipfile.ZipFile(path) as archive:
        assert not any(re.search(rb"<f[ >]", archive.read(name)) for name in archive.namelist())


def test_a_workbook_never_replaces_another_file(checked, tmp_path):
    sheet = tmp_path / "sheet.xlsx"
    pl.DataFrame({"科目代码": ["1002"]}).write_excel(sheet)
    content = sheet.read_bytes()
    assert isinstance(command(checked, "report", "--out", sheet).exception, UsageError)
    assert sheet.read_bytes() == content
