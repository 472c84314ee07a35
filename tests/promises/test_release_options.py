"""Every flag and setting of each release is still taken."""

import shlex
from contextlib import chdir
from unittest import mock

import click
import pytest

from tests.promises.releases import RELEASES

DAYS = "--start 2014-03-03 --end 20140310"
HINTS = "--symbol 600016.SH --date 2014-03-03 --market SH"
LINES = [
    f"backfill {DAYS} --portfolio a --portfolio b --force --reason why --dry-run",
    f"data-docs {DAYS} --out folder",
    "data-docs",
    "demo folder",
    "demo",
    "export folder --format parquet",
    "export folder --format csv",
    f"ingest a.csv b.csv {HINTS}",
    "init folder",
    "init",
    f"inspect a.csv b.csv {HINTS} --all",
    "release 600016.SH 2014-03-03 --reason why",
    "report --date 2014-03-03 --out a.html --portfolio a --portfolio b",
    "run --date 2014-03-03 --portfolio a --portfolio b",
    "run",
    "serve --host 127.0.0.1 --port 0 --prefix a",
    "simulate folder --symbols 2 --days 3 --seed 4 --start 2014-03-03 --trades-per-day 900"
    " --regime-day 2 --regime-factor 1.5 --jumps-per-day 0.5 --history-days 10 --force",
    *(f"sql 'SELECT 1' --format {form}" for form in ("table", "csv", "json")),
    "status --json",
    "stress --portfolio a --portfolio b --date 2014-03-03 --period a --period b"
    " --shock all=-5% --shock 600016.SH=-0.1",
    "stress",
    f"study banks {DAYS} --split 2014-03-05",
    "what-if --portfolio a --date 2014-03-03 --weight 600016.SH=+10% --weight 600036.SH=-0.1"
    " --shares 600016.SH=-500 --shares 600036.SH=100 --horizon 5m",
    # From 597edb4 on.
    "backup folder",
    "backup",
    "ingest --reread",
    "init folder --positions a.csv",
    "test-alert",
    "watch --date 2014-03-03 --json --portfolio a --portfolio b --port 0",
    "watch --replay 2014-03-03 --speed 60",
    "watch",
    "what-if --portfolio a --hedge IC2009.CFX",
]

MARGINS = ("laplace", "normal", "t", "evt")
STATIC = ("gaussian", "t", "clayton", "gumbel", "frank", "mixture", "cvine", "dvine", "rvine")
INTRADAY_MODELS = ["headline", "historical", "ewma", "isivar"] + [
    f"{f}+{m}+{d}" for f in ("acd", "acd-garch") for m in MARGINS for d in STATIC
]
DAILY_MODELS = ["headline", "historical", "ewma", "realized-rv", "realized-range"] + [
    f"{f}+{m}+{d}"
    for f in ("gjr", "ewma", "sv", "gjrsk")
    for m in (*MARGINS, "native")
    for d in (*STATIC, "dynamic-cvine")
]
READING = """
symbol = "600016.SH"
date = 2014-03-03
market = "SH"
columns = { time = "Executed", price = "Fill", volume = "Size" }
volume_unit = "lots"
running_volume = true
date_order = "dmy"
decimal_comma = false
"""
SETTINGS = f"""
warehouse = "../tickvar.duckdb"
inbox = "../inbox"
reports = "pages"
holidays = [2027-02-05]

[reading]
{READING}
[[reading.files]]
match = "broker-a/*.csv"
{READING}
[quality]
spike = 0.05
jump = 0.02
widest_range = 3.0
limit_slack = 0.02
corporate_action_margin = 0.05
impossible_move_limits = 3.0
off_grid_rows = 0
outside_hours_rows = 20
gap_minutes = 30
quiet_close_minutes = 15
row_count_ratio = 10
range_tolerance = 0.001
close_outside_range = 0.01
vendor_tolerance = 0.001
daily_bar_tolerance = 0.01
volume_tolerance = 0.05

[operations]
schedule = "30 17 * * 1-5"
wait_minutes = 240
retry_minutes = 5
settle_seconds = 30
catch_up_days = 10
due_hours = 8
workers = 2
webhook = "http://127.0.0.1/unused"
webhook_timeout_seconds = 10
dask_scheduler = "tcp://127.0.0.1:8786"
dask_timeout_seconds = 30

[stress.summer-2013]
start = 2013-06-03
end = 2013-06-27

[portfolios.banks]
weights = {{ "600016.SH" = 0.6, "600036.SH" = -0.4 }}
value = 10_000_000
levels = [0.9, 0.99]
on_missing = "fail"
var_limit = {{ "1d" = 0.04, "5m" = 0.01 }}

[portfolios.banks.intraday]
horizons = ["event", "5m", "120m"]
window_days = 3
threshold_ticks = 1
acd_law = "weibull"
acd_order = [2, 1]
models = {INTRADAY_MODELS}

[portfolios.banks.daily]
window_days = 250
refit = "weekly"
models = {DAILY_MODELS}

[portfolios.desk]
positions = "../positions.csv"
on_missing = "hold"
intraday = {{ threshold_ticks = "auto", acd_law = "gengamma" }}
daily = {{ refit = "daily" }}

[portfolios.one]
weights = {{ "600016.SH" = 1 }}
intraday = {{ acd_law = "exponential" }}
daily = {{ refit = "monthly" }}
"""
# What 597edb4 added. No test sends anything to these channels.
LATER_DAILY_MODELS = ["fhs", "gjr+evt+factor"]
LATER_INTRADAY_MODELS = ["fhs", "moves+empirical+t", "acd-garch+empirical+factor"]
LATER_SETTINGS = f"""
warehouse = "../tickvar.duckdb"
language = "zh"

[reading.columns]
settlement = "a"
previous_settlement = "b"
status = "c"
suspended = "d"
adjustment_factor = "e"
industry = "f"
listed_on = "g"
former_symbol = "h"

[operations]
webhook = "http://127.0.0.1/unused"
webhook_kind = "feishu"
webhook_secret = "unused"
daily_message = true

[operations.email]
host = "127.0.0.1"
security = "starttls"
port = 587
sender = "risk@example.com"
to = ["desk@example.com"]
user = "risk"
password = "unused"

[operations.watch]
schedule = "15 9 * * 1-5"
port = 4300
stale_seconds = 60
patience_seconds = 5

[portfolios.hedged]
weights = {{ "600016" = 1, "IF2009.CFX" = -0.8 }}
proxy = "000905.SH"
intraday = {{ window_days = 10, min_history_days = 3, models = {LATER_INTRADAY_MODELS} }}
daily = {{ min_history_days = 60, models = {LATER_DAILY_MODELS} }}

[portfolios.fund]
positions = "../positions.csv"
substitutes = {{ "00700.HK" = "513050.SH", hong_kong = "159920.SZ" }}
daily = {{}}
"""


@pytest.fixture(scope="module")
def group(command, tmp_path_factory):
    """The click group that the console script calls, wherever it lives."""
    with mock.patch.object(click.Command, "main", autospec=True) as main:
        command(tmp_path_factory.getbasetemp())
    return main.call_args.args[0]


@pytest.mark.parametrize("line", LINES)
def test_a_command_line_still_parses(group, line, tmp_path):
    name, *arguments = shlex.split(line)
    for path in ("a.csv", "b.csv"):
        (tmp_path / path).touch()
    with chdir(tmp_path), click.Context(group) as root:
        taken = group.get_command(root, name).make_context(name, list(arguments), parent=root)
    for parameter in taken.command.params:
        times = sum(argument in parameter.opts for argument in arguments)
        assert times < 2 or len(taken.params[parameter.name]) == times


def test_version_and_help(command, tmp_path):
    assert command(tmp_path, "--version").startswith("tickvar, version ")
    assert command(tmp_path, "-h") == command(tmp_path, "--help") != ""


@pytest.mark.parametrize("settings", [SETTINGS, LATER_SETTINGS], ids=RELEASES)
def test_every_setting_is_taken_by_flag_or_variable(command, project, monkeypatch, settings):
    config = project / "elsewhere" / "all.toml"
    config.parent.mkdir(exist_ok=True)
    config.write_text(settings)
    query = ["sql", "SELECT symbol FROM releases"]
    assert "600030.SH" in command(project.parent, "--config", config, *query)
    monkeypatch.setenv("TICKVAR_CONFIG", str(config))
    assert "600030.SH" in command(project.parent, *query)
    config.write_text(settings.replace("webhook =", "webook ="))
    command(project.parent, *query, status=2)
