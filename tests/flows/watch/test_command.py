"""The command, with a real server, and its page in a real browser."""

import json
import re

import httpx
import polars as pl
import pytest

from flows.watch.page import LivePage
from flows.watch.terminal import Terminal
from tests.browser import PHONE, View, chromium
from tests.flows.operations.desk import running, until
from tests.flows.watch.desk import FULL, figures, settings
from tests.prefect_fixtures import TICKVAR

LIMIT = 'var_limit = { "5m" = 0.0001 }'
NAME = "<b>甲</b> [red]"


def test_a_day_is_watched_to_its_close_as_one_run(desk, stored, api, hook):
    operations = f'[operations]\nwebhook = "{hook.url}"\n[operations.watch]\npatience_seconds = 1'
    desk.configure(settings(extra=LIMIT, top=f'language = "zh"\n{operations}'))
    out, log = desk.folder / "out.jsonl", desk.folder / "log"
    watch = f'exec "$0" watch --date {desk.day} --json --port 0 > out.jsonl'
    with running(["sh", "-c", watch, TICKVAR], log) as process:
        page = until(lambda: re.search(r"http\S+", log.read_text()) or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        desk.write("10:02")
        until(lambda: "T10:00:00" in out.read_text(), 60)
        assert "在险价值" in httpx.get(page[0], trust_env=False).text
        until(lambda: len(desk.query("FROM live_forecasts")), 60)
        desk.write("15:01")
        assert process.wait(120) == 0, log.read_text()
    rows = pl.DataFrame(map(json.loads, out.read_text().splitlines()), infer_schema_length=None)
    assert figures(rows.with_columns(pl.col("made_at").str.to_datetime())) == figures(stored.quick)
    [post] = hook.posts
    [event] = post["events"]
    assert event["event"] == "tickvar.var.over-limit"
    assert "超过限额" in post["text"]
    assert "above its limit" in event["text"]
    [run_id] = desk.query("SELECT DISTINCT flow_run_id FROM live_forecasts")["flow_run_id"]
    run = api.get(f"/flow_runs/{run_id}")
    assert (run["name"], run["state_name"]) == (f"watch {desk.day}", "Completed")
    assert post["flow_run_id"] == run_id


@pytest.mark.parametrize(
    ("arguments", "words"),
    [("--speed 5", "goes with --replay"), ("--replay 20240307 --date 20240307", "drop --date")],
)
def test_wrong_usage_is_told_before_anything_starts(desk, tickvar_cli, arguments, words):
    done = tickvar_cli(desk.folder, "watch", *arguments.split())
    assert (done.returncode, words in done.stderr) == (2, True)


def test_the_page_follows_the_day_and_shows_a_stopped_feed_or_watch(desk, capsys):
    desk.configure(settings(FULL, LIMIT).replace("portfolios.book", f'portfolios."{NAME}"'))
    desk.start([NAME])
    server = LivePage(0, "en")
    with chromium() as browser:
        view = View(browser.new_page(viewport={"width": PHONE[0], "height": PHONE[1]}))
        page = view.page
        page.on("request", lambda request: view.requests.append((request.method, request.url)))
        page.on("pageerror", lambda error: view.errors.append(error))
        try:
            server.show(desk.feed("10:02"))
            page.goto(server.url)
            assert page.inner_text("h2") == f"{NAME} live"
            server.show(desk.feed("14:02"))
            page.get_by_text("14:00:00").first.wait_for()
            text, risk = page.inner_text("main"), desk.board.risks[1]
            assert f"{risk.var[-1, -1]:.3%} ({risk.var[-1, -1] * 2e8:,.0f} yuan)" in text
            assert f"{risk.limit_use:.0%}" in text
            stems = page.locator("svg .return").last.get_attribute("d").count("M")
            assert stems == risk.outcomes == 36
            assert page.locator("circle").count() == sum(r.breaches[-1] for r in desk.board.risks)
            server.show(desk.look(after=90))
            page.locator("article.stale").wait_for()
            assert "these numbers are out of date" in page.inner_text("article")
            assert (view.overflow(), view.errors, page.is_visible("#lost")) == (0, [], False)
            with httpx.Client(trust_env=False) as client:
                assert client.post(server.url).status_code == 501
                assert client.get(server.url, headers={"Host": "other.test"}).status_code == 403
        finally:
            server.close()
        page.locator("#lost").wait_for()
    assert server.server_address[0] == "127.0.0.1"
    assert {(method, url.startswith(server.url)) for method, url in view.requests} == {
        ("GET", True)
    }

    Terminal("zh").show(desk.moment)
    printed = capsys.readouterr().out
    assert all(words in printed for words in (NAME, "行情中断", "预期尾部损失", "万元", "主要贡献"))
