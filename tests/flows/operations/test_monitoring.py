from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl
import pytest
from prefect import flow
from prefect.runtime import flow_run

from flows.ingest import ingest_files
from flows.monitoring import alerts, publish_run
from flows.monitoring.markdown import table
from flows.risk import daily_flow
from flows.runner import run_flow
from flows.summary import summarise
from tests.flows.operations.desk import bars, portfolio, project_with, settings, until
from tests.markets import A, B
from tickvar.margins import normal
from warehouse.ingest.summary import IngestSummary

START, DAY = date(2024, 5, 20), date(2024, 6, 14)


def crashing():
    """Each day's fall is the worst yet, so that every VaR from history is breached."""
    fall = (pl.col("date") > START).cum_sum().over("symbol")
    factor = (-0.04 * fall - 0.001 * fall**2).exp()
    first = pl.col("close").filter(pl.col("date") == START).first().over("symbol")
    return bars(DAY).with_columns(
        close=pl.when(fall > 0).then((first * factor).round(2)).otherwise("close")
    )


def summary_of(project, work, start=START, end=DAY):
    computed = frozenset((day.plan.name, day.plan.day) for day in work)
    return summarise(project.settings, ["book"], start, end, IngestSummary(), computed)


def in_a_flow(project, action, name="monitored"):
    def body():
        action()
        return flow_run.id

    return run_flow(flow(body, name=name), project.settings)


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    project = project_with(tmp_path_factory.mktemp("crash"), crashing())
    project.ingest()
    return project, project.backfill(START, DAY)


def test_a_backfill_raises_each_alert_once_and_shows_the_stored_var(crashed, api, hook):
    project, work = crashed
    limited = portfolio(extra='var_limit = { "1d" = 0.05 }')
    project.configure(settings(f'webhook = "{hook.url}"', limited))
    run = in_a_flow(project, lambda: publish_run(project.settings, summary_of(project, work)))

    until(lambda: len(api.events(run)) >= 2)
    events = {event["event"]: event["payload"] for event in api.events(run)}
    assert len(api.events(run)) == 2
    forecasts = project.query("FROM forecasts ORDER BY run_date")
    assert 1 < events[alerts.OVER_LIMIT]["count"] == (forecasts["var"] > 0.05).sum() < len(work)
    assert (
        f"{forecasts['breach'].sum()} breaches in {len(work) - 1}"
        in events[alerts.RED_ZONE]["text"]
    )
    [post] = hook.posts
    assert (post["flow_run_id"], {e["event"] for e in post["events"]}) == (run, set(events))
    artifacts = api.artifacts(run)
    assert f"| {forecasts['var'][-1]:.3%} |" in artifacts["var"]["data"]
    assert "5.000% EXCEEDED" in artifacts["var"]["data"]
    assert "In the red zone: book." in artifacts["traffic-light"]["description"]


def test_only_a_daily_run_that_computed_its_day_sends_the_var(crashed, api, hook):
    project, work = crashed
    project.configure(settings(f'webhook = "{hook.url}"\ndaily_message = true'))
    for name, days in [("backfill", work), ("daily", []), ("daily", work[-1:])]:
        summary = summary_of(project, days)
        in_a_flow(project, partial(publish_run, project.settings, summary), name)
    [post] = [post for post in hook.posts if "var" in post]
    var, es = project.query("SELECT var, es FROM forecasts WHERE run_date = $day", day=DAY).row(0)
    assert [(row["var"], row["es"]) for row in post["var"]] == [(var, es)]
    assert f"1d 99% for 2024-06-17: VaR {var:.3%}, ES {es:.3%}, RED ZONE" in post["text"]


def test_people_are_told_in_chinese_and_programs_in_english(crashed, api, hook):
    project, work = crashed
    project.configure('language = "zh"\n' + settings(f'webhook = "{hook.url}"'))
    run = in_a_flow(project, lambda: publish_run(project.settings, summary_of(project, work)))
    [post] = hook.posts
    assert "1d historical 99% 的返回检验处于红区" in post["text"]
    assert "1d historical at 99% is in the red zone" in post["events"][0]["text"]
    until(lambda: "is in the red zone" in api.logs(run))


def test_days_that_a_run_did_not_compute_raise_nothing(crashed):
    project, work = crashed
    project.configure(settings(portfolios=portfolio(extra='var_limit = { "1d" = 0.05 }')))
    assert alerts.run_alerts(project.settings, summary_of(project, work))
    assert alerts.run_alerts(project.settings, summary_of(project, [])) == []
    # Nor does computing an early day again repeat the red zone of the days after it.
    early = summary_of(project, work[:1], START, START)
    assert alerts.run_alerts(project.settings, early) == []


def test_the_daily_run_sends_the_start_and_the_end_of_a_breach(tmp_path, prefect_api, hook):
    project = project_with(tmp_path, bars(DAY))
    project.ingest()
    for bound in (0.1, 5):
        limited = portfolio(extra=f"limits.gross_exposure = {bound}")
        project.configure(settings(f'webhook = "{hook.url}"', limited))
        assert not run_flow(daily_flow, project.settings, config=project.config, day=DAY).failure
    sent = [[event["event"] for event in post["events"]] for post in hook.posts]
    assert sent == [[alerts.BREACH_STARTED], [alerts.BREACH_ENDED]]
    assert "The limit was 10.00%." in hook.posts[1]["text"]
    recorded = project.query("SELECT bound, status FROM limit_checks ORDER BY check_id").rows()
    assert recorded == [(0.1, "breach"), (5, "ok")]


def test_a_fit_that_did_not_converge_raises_its_alert(tmp_path, monkeypatch):
    book = portfolio().replace('"historical"', '"gjr+normal+gaussian"')
    project = project_with(tmp_path, bars(DAY), portfolios=book)
    project.ingest()
    fit = normal.fit

    def stubborn(sample, seed):
        fitted = fit(sample, seed)
        estimate = replace(fitted.estimate, converged=False, note="out of steps")
        return replace(fitted, estimate=estimate)

    monkeypatch.setattr(normal, "fit", stubborn)
    [work] = project.backfill(DAY)
    [alert] = alerts.run_alerts(project.settings, summary_of(project, [work]))
    assert alert.event == alerts.NOT_CONVERGED
    assert "out of steps" in alert.text


def test_bad_files_raise_alerts_once_which_wait_for_a_broken_webhook(tmp_path, api, hook, capsys):
    wrong = (pl.col("date") == DAY) & (pl.col("symbol") == A)
    rows = bars(DAY, 30).with_columns(close=pl.when(wrong).then(-1.0).otherwise("close"))
    project = project_with(tmp_path, rows, f'webhook = "{hook.url}"')
    (project.inbox / "junk.csv").write_text("no,market\ndata,here\n")
    hook.status = 500
    run = in_a_flow(project, lambda: ingest_files(project.settings))
    hook.status = 200
    again = in_a_flow(project, lambda: ingest_files(project.settings))

    # Three attempts failed, and the next run sent what waited.
    assert [event["event"] for event in hook.events()] == [alerts.REFUSED, alerts.QUARANTINED] * 4
    assert hook.posts[-1]["flow_run_id"] == run
    assert "Warning: The webhook was not told: it answered 500." in capsys.readouterr().err
    assert api.state(run)["type"] == "COMPLETED"
    until(lambda: "The webhook was not told: it answered 500." in api.logs(run))
    assert "secret-token" not in api.logs(run)
    assert "Quarantined data in: bars.csv." in api.artifacts(run)["failed-checks"]["description"]
    failed = {"flow_run_id": {"any_": [run]}, "state": {"type": {"any_": ["FAILED"]}}}
    until(lambda: len(api.post("/task_runs/filter", task_runs=failed)) == 2)
    marks = {task["name"] for task in api.post("/task_runs/filter", task_runs=failed)}
    assert marks == {"refused junk.csv", "quarantined bars.csv"}
    assert B not in api.artifacts(run)["failed-checks"]["data"]
    assert "still refused" in api.artifacts(again)["files"]["data"]


def test_a_long_table_is_cut_and_says_where_the_rest_is():
    lines = table(["n"], [[n] for n in range(1100)], "source_files").splitlines()
    assert len(lines) == 104
    assert lines[-1] == "... and 1,000 more: see the table `source_files`."
