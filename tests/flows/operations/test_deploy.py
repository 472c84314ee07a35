"""What the files in deploy/ run, as real processes on loopback."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import httpx
import pytest
import yaml

from flows.cli import cli
from flows.server.environment import PRIVATE
from flows.serving import KINDS
from tests.flows.operations.desk import Api, bars, free_port, project_with, run_days, running, until
from tests.requirements import lacking
from tickvar.settings.operations import Operations

ROOT = Path(__file__).parents[3]
DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
DAY = date(2024, 6, 14)


@pytest.fixture
def postgres(tmp_path):
    """The port of a new PostgreSQL, which will not run as root."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    if not found:
        lacking("PostgreSQL is not installed")
    programs, port = Path(found).resolve().parent, free_port()
    with tempfile.TemporaryDirectory(prefix="tickvar-postgres-") as folder:
        user = {"cwd": folder}
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
            user["user"] = "nobody"

        def run(program, *arguments):
            command = [programs / program, *map(str, arguments)]
            return subprocess.run(command, capture_output=True, text=True, timeout=300, **user)

        made = run("initdb", "-D", "data", "-U", "prefect", "-E", "UTF8", "--no-sync")
        assert made.returncode == 0, made.stderr
        serve = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        client = ["-h", "127.0.0.1", "-p", port, "-U", "prefect"]
        with running(serve, tmp_path / "postgres.log", **user) as process:
            until(lambda: run("createdb", *client, "prefect").returncode == 0)
            yield port, lambda sql: run("psql", *client, "-Atc", sql).stdout.strip()
            process.send_signal(3)  # its own immediate shutdown, which frees its shared memory
            process.wait(60)


def test_the_compose_services_deploy_to_postgresql_and_a_worker_runs_a_day(postgres, tmp_path):
    (database_port, sql), port = postgres, free_port()
    project = project_with(tmp_path / "project", bars(DAY))
    local = {
        "${POSTGRES_PASSWORD}": "word",
        "${PREFECT_AUTH:?user:password}": "team:word",
        "${PREFECT_AUTH}": "team:word",
        "postgres:5432": f"127.0.0.1:{database_port}",
        "0.0.0.0": "127.0.0.1",
        "//server:": "//127.0.0.1:",
        "/data/": f"{project.folder}/",
        "/opt/tickvar/": f"{ROOT}/",
    }

    def localised(text):
        text = text.replace("4200", str(port))
        for there, here in local.items():
            text = text.replace(there, here)
        return text

    def service(name):
        env = PRIVATE | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PREFECT_API_URL": None,
            "PREFECT_HOME": tmp_path,
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_WORKER_QUERY_SECONDS": 1,
            "TICKVAR_CONFIG": project.config,
        }
        env |= {key: localised(value) for key, value in SERVICES[name]["environment"].items()}
        command = shlex.split(localised(SERVICES[name]["command"]))
        return running(command, tmp_path / f"{name}.log", env)

    def answers():
        assert server.poll() is None, (tmp_path / "server.log").read_text()
        try:
            return httpx.get(f"{api.url}/health").is_success
        except httpx.TransportError:
            return False

    def registered():
        assert worker.poll() is None, (tmp_path / "worker.log").read_text()
        return set(api.deployments()) == {*KINDS, "watch"}

    api = Api(f"http://127.0.0.1:{port}/api", ("team", "word"))
    with service("server") as server:
        until(answers, pause=1)
        assert httpx.post(f"{api.url}/flows/filter").status_code == 401
        with service("worker") as worker:
            until(registered, pause=1)
            [daily] = api.deployments()["daily"]["schedules"]
            run = api.start("daily", day=str(DAY))
            assert api.outcome(run)["name"] == "Completed", api.logs(run)
            assert {"files", "var", "traffic-light"} <= set(api.artifacts(run))
    assert daily["schedule"]["cron"] == Operations().schedule
    assert daily["schedule"]["timezone"] == "Asia/Shanghai"
    assert run_days(project) == {DAY: "completed"}
    assert sql(f"SELECT name FROM flow_run WHERE id = '{run}'") == f"daily {DAY}"


def test_the_image_is_given_every_file_that_it_copies():
    lines = (DEPLOY / "Dockerfile").read_text().splitlines()
    copied = {name for line in lines if line.startswith("COPY") for name in line.split()[1:-1]}
    ignored = (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()
    assert copied == {line[1:] for line in ignored if line.startswith("!")}
    assert [name for name in copied if not (ROOT / name).exists()] == []


def test_the_service_starts_a_command_that_exists():
    lines = (DEPLOY / "tickvar.service").read_text().splitlines()
    [start] = [line for line in lines if line.startswith("ExecStart=")]
    assert cli([*start.split()[1:], "--help"], standalone_mode=False) == 0
