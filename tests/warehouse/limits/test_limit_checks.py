"""The record of checks, against figures worked out by hand."""

import json
import re
from dataclasses import replace

import pytest

from flows.cli.what_if import what_if
from flows.monitoring.alerts import BREACH_ENDED, BREACH_STARTED, run_alerts
from flows.summary import summarise
from tasks.reporting import write_report
from tests.warehouse.limits.fund import (
    BANK,
    BARS,
    BONDS,
    BOUGHT,
    DAYS,
    FIRST,
    FUTURE,
    ISSUER,
    NET_ASSETS,
    PURCHASE,
    RISE,
    RISER,
    SALE,
    change,
    check,
    close,
    command,
    run,
    weight,
    write_sheet,
)
from tickvar.limits.kinds import KINDS
from tickvar.messages.language import speaking
from warehouse.ingest.summary import IngestSummary

RECORD = "FROM limit_checks ORDER BY check_id"


def checks(project, day, name="fund"):
    sql = "FROM current_limit_checks WHERE portfolio = $name AND trade_date = $day"
    return {(r["name"], r["subject"]): r for r in project.query(sql, name=name, day=day).to_dicts()}


def stored(project, columns, table, name="fund", where="true"):
    sql = f"SELECT {columns} FROM {table} WHERE portfolio = $name AND run_date = $day AND {where}"
    return project.query(sql, name=name, day=SALE).item()


def test_every_kind_has_its_figure(checked):
    bank, riser, bought = (weight(symbol, SALE) for symbol in (BANK, RISER, BOUGHT))
    stocks, bonds = bank + riser + bought, BONDS / NET_ASSETS
    short = 200 * close(FUTURE, SALE) / NET_ASSETS
    expected = {
        ("issuer", ISSUER): bank + bonds,  # The convertible is not covered, and still counts.
        ("issuer", RISER): riser,
        ("issuer", BOUGHT): bought,
        ("industry", "银行"): bank + bonds + riser,
        ("industry", "保险"): bought,
        ("gross_exposure", ""): stocks + bonds + short,
        ("net_exposure", ""): stocks + bonds - short,
        ("total_assets", ""): 1.2,
        ("long_futures", ""): 0,
        ("short_futures", ""): short,
        ("short_futures_to_stocks", ""): short / stocks,
        **{(name, ""): 0 for name in KINDS if "treasury" in name or "commodity" in name},
        ("frozen", ""): 0,
        ("slow_to_sell", ""): 0,
        ("unit_value", ""): 0.8,
        ("var", "1d"): stored(checked, "var", "forecasts"),
        ("es", "1d"): stored(checked, "es", "forecasts"),
        ("stress", "spring"): stored(checked, "loss", "stress_replays", where="period = 'spring'"),
        ("tracking_error", ""): stored(checked, "tracking_error", "factor_runs", "fund:active"),
    }
    found = checks(checked, SALE)
    assert {name for name, _ in expected} == set(KINDS)
    assert {key: row["value"] for key, row in found.items()} == pytest.approx(expected, abs=1e-11)
    assert {key: row["status"] for key, row in found.items() if row["status"] != "ok"} == {
        ("issuer", BOUGHT): "breach",
        ("unit_value", ""): "warning",
    }
    assert checks(checked, SALE, "calm")["var", "1d"]["bound"] == 0.5
    total = checks(checked, SALE, "firm")["issuer", BOUGHT]
    assert total["value"] == pytest.approx((0.5 + bought) / 2)


def test_what_only_a_runs_last_day_has_is_unknown_on_the_others(checked):
    unknown = {name for (name, _), row in checks(checked, RISE).items() if row["value"] is None}
    assert unknown == {"tracking_error", "stress", "frozen", "slow_to_sell"}
    assert checks(checked, RISE)["frozen", ""]["status"] == "unknown"


def test_a_breach_has_its_first_day_and_its_cause(checked):
    def course(symbol):
        rows = (checks(checked, day)["issuer", symbol] for day in DAYS)
        return [(row["status"], row["since"], row["cause"]) for row in rows]

    ok, by_prices = ("ok", None, None), ("breach", RISE, "prices")
    assert course(RISER) == [("warning", None, None), by_prices, by_prices, ok]
    assert course(BOUGHT) == [ok, ok, *[("breach", PURCHASE, "trades")] * 2]


def test_alerts_come_when_a_breach_starts_and_when_it_ends(checked):
    def alerts(day):
        summary = summarise(checked.settings, [], day, day, IngestSummary(), frozenset())
        return run_alerts(checked.settings, replace(summary, limit_news=checked.news[day]))

    none, [rise], [purchase], [sale] = map(alerts, DAYS)
    assert none == []
    assert [a.event for a in (rise, purchase, sale)] == [*[BREACH_STARTED] * 2, BREACH_ENDED]
    assert rise.text == (
        f"fund {RISE}: Issuer {RISER} is {weight(RISER, RISE):.2%}, and its limit is 10.00%. "
        f"In breach since {RISE}. Prices or flows caused it, not trades."
    )
    assert f"The breach since {RISE} has ended." in sale.text
    with speaking("zh"):
        assert purchase.text.endswith(f"自 {PURCHASE} 起超限。由交易造成（主动超限）。")


def test_a_run_that_finds_the_same_adds_nothing(project):
    before = project.query(RECORD)
    assert check(project, FIRST, SALE) == check(project, PURCHASE) == []
    assert project.query(RECORD).equals(before)


def test_raising_a_limit_adds_rows_and_leaves_the_breach_on_record(project):
    before = project.query(RECORD)
    change(project, "bound = 0.10, warning = 0.09", "bound = 0.15")
    assert "has not been checked against its limits" in command(project, "status").output
    [ended] = check(project, SALE)
    assert (ended.check.subject, ended.ends.bound) == (BOUGHT, 0.10)
    after = project.query(RECORD)
    assert after.head(len(before)).equals(before)
    assert after[len(before) :]["name"].to_list() == ["issuer"] * 3
    said = command(project, "status").output
    assert f"An earlier check of this day found a breach: Issuer {BOUGHT}" in said
    assert "is in breach" not in said


def test_taking_a_limit_away_ends_its_breach_once(project):
    change(project, "issuer = { bound = 0.10, warning = 0.09 }\n", "")
    [ended] = check(project, SALE)
    assert (ended.ends.subject, ended.check.bound) == (BOUGHT, None)
    assert "issuer" not in {name for name, _ in checks(project, SALE)}
    rows = len(project.query(RECORD))
    assert (check(project, SALE), len(project.query(RECORD))) == ([], rows)


def test_a_tighter_limit_is_the_cause_of_its_breach(project):
    change(project, "total_assets = 1.4", "total_assets = 1.1")
    [started] = check(project, SALE)
    assert (started.check.name, started.check.cause) == ("total_assets", "limit")


def test_a_purchase_is_the_cause_of_a_breach_of_var(project):
    project.measure(PURCHASE, "fund")
    before, after = (checks(project, day)["var", "1d"]["value"] for day in (RISE, PURCHASE))
    sql = "SELECT untraded_var FROM var_changes WHERE portfolio = 'fund' AND run_date = $day"
    within = max(before, project.query(sql, day=PURCHASE).item())
    change(project, "var = 0.2", f"var = {(within + after) / 2}")
    [started] = [entry for entry in check(project, RISE, PURCHASE) if entry.starts]
    assert (started.day, started.check.name, started.check.cause) == (PURCHASE, "var", "trades")


def test_a_partial_book_is_never_ok_and_ends_no_breach(project):
    write_sheet(project, SALE, bonds=2e6)
    [started] = run(project, SALE, ["fund", "firm"])
    assert (started.check.subject, started.check.cause) == (ISSUER, None)
    found = checks(project, SALE)
    assert {key: row["status"] for key, row in found.items() if row["status"] != "unknown"} == {
        ("issuer", ISSUER): "breach",
        ("issuer", BOUGHT): "breach",
        ("unit_value", ""): "warning",
    }
    assert found["var", "1d"]["note"] == "The figure is partial."
    assert {row["status"] for row in checks(project, SALE, "firm").values()} == {"unknown"}


def test_a_what_if_names_the_limits_that_a_trade_would_cross(project):
    change(project, '["historical"]', '["headline"]')
    trade = "what-if", "--portfolio", "fund", "--weight", f"{BANK}=+3%"
    trade += "--weight", f"{BOUGHT}=-5%"
    made = json.loads(command(project, *trade, "--json").output)
    limits = {(row["name"], row["subject"]): row for row in made["limits"]}
    crossed, held = limits["issuer", ISSUER], weight(BANK, SALE) + BONDS / NET_ASSETS
    assert (crossed["status_before"], crossed["status_after"]) == ("ok", "breach")
    assert crossed["value_after"] == pytest.approx(held + 0.03)
    assert limits["es", "1d"]["value_after"] == pytest.approx(made["changes"][0]["es_after"])
    recorded = checks(project, SALE)
    for key in ("stress", "spring"), ("tracking_error", ""), ("slow_to_sell", ""), ("frozen", ""):
        assert limits[key]["value_before"] == pytest.approx(recorded[key]["value"], abs=1e-11)
    sql = "SELECT symbol, period_return FROM stress_holdings WHERE period = 'spring'"
    spring = dict(project.query(f"{sql} AND portfolio = 'fund'").rows())
    loss = recorded["stress", "spring"]["value"] - 0.03 * spring[BANK] + 0.05 * spring[BOUGHT]
    assert limits["stress", "spring"]["value_after"] == pytest.approx(loss)
    # The fund is far short of its benchmark, and on balance the trade sells more.
    error = limits["tracking_error", ""]
    assert error["value_before"] < error["value_after"] < 1.05 * error["value_before"]
    said = command(project, *trade).output
    assert f"would breach: Issuer {ISSUER} goes from {held:.2%} to {held + 0.03:.2%}" in said
    assert f"would end its breach: Issuer {BOUGHT}" in said
    assert "crosses no limit" not in said
    assert "unknown" not in said


def test_a_what_if_finds_what_a_purchase_leaves_unsold_after_seven_days(project):
    change(project, 'positions = "sheets"', 'positions = "sheets"\nparticipation = 0.005')
    made = what_if(project.settings, "fund", {}, {BANK: 400_000})
    [(old, new)] = [pair for pair in made.limits if pair[0].name == "slow_to_sell"]
    sold = 7 * 0.005 * BARS.filter(symbol=BANK)["volume"].tail(20).mean()
    assert (old.value, old.status) == (0, "ok")
    assert new.value == pytest.approx((450_000 - sold) * close(BANK, SALE) / NET_ASSETS)


def test_a_breach_of_var_is_told_once(project):
    change(project, "var = 0.2", "var = 0.0001")
    check(project, SALE)
    report = write_report(project.settings, SALE).read_text(encoding="utf-8")
    status = "\n".join(json.loads(command(project, "status", "--json").output)["warnings"])
    assert "In breach since" in report
    assert "fund is in breach: VaR 1d" in status
    assert not re.search("above its limit|over limit", report + status)


def test_a_limit_without_the_calendar_is_judged_on_an_ordinary_nights_var(project):
    change(project, '["historical"]', '["headline"]')
    change(project, '"sheets"', '"sheets"\nvar_limit_without_calendar = true')
    project.backfill(FIRST, names=["fund"])  # a Friday
    check(project, FIRST)
    sql = """SELECT var, calendar_factor FROM internal.forecasts
    WHERE portfolio = 'fund' AND run_date = $day"""
    var, factor = project.query(sql, day=FIRST).row(0)
    assert factor > 1
    assert checks(project, FIRST)["var", "1d"]["value"] == pytest.approx(var / factor)
    trade = "--portfolio", "fund", "--date", FIRST, "--weight", f"{BANK}=1%", "--json"
    first = json.loads(command(project, "what-if", *trade).output)["limits"][0]
    assert (first["name"], first["value_before"]) == ("var", pytest.approx(var / factor))
