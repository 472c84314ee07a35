from prefect.client.orchestration import get_client

from tests.warehouse.ingest.desk import BANK, DAYS, Desk, change, week


def test_a_bad_day_fails_the_run_in_plain_words_and_can_be_released(
    tmp_path, prefect_api, tickvar_cli
):
    desk = Desk(tmp_path)
    (tmp_path / "tickvar.toml").write_text("")
    desk.drop("spiked.csv", change(week(), 300, price=10.8))
    desk.drop("junk.csv", "no,market\ndata,here\n")

    run = tickvar_cli(tmp_path, "ingest")
    assert (run.returncode, run.stderr) == (1, "")
    assert f"Refused {desk.inbox / 'junk.csv'}" in run.stdout
    assert f"Quarantined {BANK} {DAYS[1]} in {desk.inbox / 'spiked.csv'}" in run.stdout
    with get_client(sync_client=True) as client:
        [flow_run] = [r for r in client.read_flow_runs() if str(tmp_path) in str(r.parameters)]
    assert flow_run.state.is_failed()
    assert "spiked.csv" in flow_run.state.message

    release = tickvar_cli(tmp_path, "release", BANK, DAYS[1], "--reason", "a real sweep")
    assert (release.returncode, release.stderr) == (0, "")
    assert desk.count("trades") == week().height
    assert tickvar_cli(tmp_path, "ingest", "absent.csv").returncode == 2
