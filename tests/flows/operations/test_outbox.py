import json
import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import UTC, date, datetime
from itertools import pairwise

import pytest
from click.testing import CliRunner

from flows import delivery
from flows.cli import cli
from flows.cli.status import read_status
from flows.delivery import courier
from flows.delivery import outbox as outbox_module
from flows.delivery.message import Message
from flows.delivery.outbox import Outbox
from flows.monitoring.alerts import FAILED, OVER_LIMIT
from flows.watch.alarms import BAD_PRINT, RESUMED, STALE
from tests.flows.operations.desk import until
from tests.flows.operations.receivers import PATHS, SECRET
from tests.project import Project
from tickvar.settings.operations import Operations
from warehouse.outbox import waiting_alerts

TOO_FAST = {"errcode": 130101, "errmsg": "send too fast"}
CLIENT = "import duckdb, sys; c = duckdb.connect(sys.argv[1], True); print(flush=True); input()"


@pytest.fixture
def project(tmp_path, hook):
    return Project(tmp_path, f'[operations]\nwebhook = "{hook.url}"')


def filled(project, *events):
    outbox = Outbox(project.settings)
    for n, event in enumerate(events):
        outbox.add_alert(event, f"{event}: 银行's case {n}", {"text": f"case {n}"})
    return outbox


def deliver(outbox):
    outbox.deliver((said := []).append)
    return said


def waiting(project):
    with project.warehouse.read() as connection:
        return waiting_alerts(connection)


def age(project, interval):
    with project.warehouse.write() as connection:
        connection.execute(f"UPDATE waiting_alerts SET raised_at = raised_at - INTERVAL {interval}")


@contextmanager
def kept_open(project):
    """As a dashboard does."""
    command = [sys.executable, "-c", CLIENT, project.warehouse.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        yield
        client.communicate(b"\n")


def test_refused_alerts_wait_and_a_later_command_sends_them_once_gravest_first(project, hook):
    robot = f'webhook = "{hook.root}{PATHS["dingtalk"]}"\nwebhook_secret = "{SECRET}"'
    project.configure(f"[operations]\n{robot}")
    hook.replies = [TOO_FAST] * 3
    [failure] = deliver(filled(project, *[BAD_PRINT] * 30, OVER_LIMIT, STALE))
    assert "130101" in failure

    printed = CliRunner().invoke(cli, ["--config", str(project.config), "status", "--json"]).output
    status = json.loads(printed)
    assert (status["counts"]["waiting_alerts"], status["waiting_alerts"][0]["event"]) == (32, STALE)
    [told] = status["warnings"]
    heading, first, *_, last = told.splitlines()
    assert heading.startswith("32 alerts have not been delivered by webhook: it answered 200 with")
    assert (first.endswith(f"{STALE}: case 31"), last) == (True, "  ... and 27 more")
    [in_chinese] = read_status(project.settings, datetime.now(UTC), "zh").warnings
    assert in_chinese.startswith("32 条预警尚未通过 webhook 送达")

    age(project, "10 MINUTE")
    assert deliver(Outbox(project.settings)) == deliver(Outbox(project.settings)) == []
    [post] = hook.posts[3:]
    title, *lines = post["text"]["content"].splitlines()
    assert title == "tickvar: 32 alerts"
    cases = [int(re.search(r"银行's case (\d+) \(raised at 2", line)[1]) for line in lines]
    assert cases == [31, 30, *range(30)]
    assert waiting(project) == []


def test_a_backlog_is_split_to_fit_and_all_senders_keep_the_gap(project, hook, monkeypatch):
    monkeypatch.setitem(delivery._GAP_SECONDS, "wecom", gap := 0.7)
    project.configure(f'[operations]\nwebhook = "{hook.root}{PATHS["wecom"]}"')
    hook.replies = [{"errcode": 45009}]
    assert deliver(filled(project, *[BAD_PRINT] * 60)) == deliver(filled(project, STALE)) == []
    texts = [post["text"]["content"] for post in hook.posts[1:]]
    assert len(texts) == 3
    assert list(map(int, re.findall(r"case (\d+)", "\n".join(texts)))) == [*range(60), 0]
    assert min(later - earlier for earlier, later in pairwise(hook.times)) >= gap


@pytest.mark.parametrize(("kind", "a_minute"), [("dingtalk", 20), ("wecom", 20), ("feishu", 100)])
def test_each_gap_keeps_within_the_rate_in_the_services_manual(kind, a_minute):
    [channel] = delivery.channels(Operations(webhook=f"http://127.0.0.1{PATHS[kind]}")).values()
    assert 60 / channel.gap_seconds + 1 <= a_minute


def test_the_default_run_avoids_the_hour_and_half_hour_as_feishu_asks():
    assert int(Operations().schedule.split()[0]) % 30


def test_a_feeds_stops_keep_their_order_and_the_daily_message_comes_last(project, hook):
    outbox = filled(project, BAD_PRINT, STALE, RESUMED, STALE)
    outbox.add_message(Message("VaR", "4%\udcff", {"var": [{"day": date(2024, 6, 14)}]}), "run")
    outbox.add_alert(FAILED, "failed", {})
    assert deliver(outbox) == []
    alerts, daily = hook.posts
    assert [e["event"] for e in alerts["events"]] == [STALE, RESUMED, STALE, FAILED, BAD_PRINT]
    assert daily == {"text": "4%?", "flow_run_id": "run", "var": [{"day": "2024-06-14"}]}


def test_an_alert_is_stored_before_it_is_sent_and_dropped_after_two_weeks(project, hook):
    def killed(_failure):
        raise SystemExit

    hook.status = 500
    with pytest.raises(SystemExit):
        filled(project, STALE).deliver(killed)
    age(project, "13 DAY")
    assert [alert.event for alert in waiting(project)] == [STALE]
    age(project, "1 DAY")
    assert waiting(project) == []


def test_a_client_that_keeps_the_warehouse_open_stops_no_alert(project, hook, monkeypatch):
    monkeypatch.setattr(outbox_module, "_BRIEF_WAIT_SECONDS", 0)
    monkeypatch.setattr(outbox_module, "_LONG_WAIT_SECONDS", 0)
    hook.status = 500
    deliver(filled(project, BAD_PRINT))
    outbox = filled(project, STALE)
    with kept_open(project):
        assert "are not stored" in deliver(outbox)[-1]
        hook.status = 200
        assert deliver(outbox) == deliver(outbox) == []
    [post] = hook.posts[6:]
    assert [event["event"] for event in post["events"]] == [STALE, BAD_PRINT]
    deliver(outbox)
    assert waiting(project) == []


def test_nor_does_a_thread_that_waits_for_the_warehouse(project, hook, monkeypatch):
    monkeypatch.setattr(outbox_module, "_BRIEF_WAIT_SECONDS", 0)
    sender = threading.Thread(target=deliver, args=[filled(project, STALE)])
    with project.warehouse.write():
        sender.start()
        until(lambda: hook.posts, 30)
    sender.join()
    assert len(hook.posts) == 1


def test_a_courier_tries_again_unasked_and_tells_of_a_lasting_failure_once(
    project, hook, monkeypatch
):
    monkeypatch.setattr(courier, "_RETRY_SECONDS", 0.01)
    hook.replies, said = [TOO_FAST] * 6, []
    sender = courier.Courier(outbox := filled(project, STALE), said.append)
    sender.start()
    until(lambda: len(hook.posts) == 7, 60)
    outbox.add_alert(RESUMED, "resumed", {})
    sender.close()
    assert [event["event"] for event in hook.events()] == [STALE] * 7 + [RESUMED]
    assert (len(said), waiting(project)) == (1, [])
