import subprocess
import sys
from pathlib import Path

from flows.server.abandoned import close_abandoned
from flows.server.environment import applied
from tests.flows.operations.desk import until
from tests.prefect_fixtures import environment


def test_a_run_is_crashed_once_its_command_is_killed_and_not_before(tmp_path, api):
    with (
        subprocess.Popen(
            [sys.executable, Path(__file__).parents[1] / "sample_command.py", tmp_path.name],
            cwd=tmp_path,
            env=environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as command,
        applied({"PREFECT_HOME": str(tmp_path / "tickvar.duckdb.prefect")}),
    ):
        assert command.stdout.readline()
        named = {"name": {"any_": [tmp_path.name]}}
        [run] = until(lambda: api.post("/flow_runs/filter", flow_runs=named))
        close_abandoned()
        assert api.state(run["id"])["type"] == "RUNNING"
        command.kill()
        command.wait()
        close_abandoned()
    assert api.state(run["id"])["type"] == "CRASHED"
