import re
from pathlib import Path

import pytest

from tests.markets import settings_text, simulated_trades
from tests.project import Project
from tickvar.messages import wording

SOURCE = "".join(p.read_text() for p in (Path(__file__).parents[2] / "tickvar").rglob("*.py"))


def test_every_code_in_the_source_has_a_sentence():
    codes = set(re.findall(r'"(?:error|warning|note)",\s+"([a-z_]+(?:\.[a-z_]+)?)"[,)]', SOURCE))
    assert len(codes) > 30
    in_other_lists = {"warn", "warning", "note", "ok", "return_with_stand_ins"}
    assert codes - in_other_lists - set(wording.SENTENCES) == set()


@pytest.mark.slow
def test_rewording_a_notice_makes_no_day_stale(tmp_path, monkeypatch):
    days, trades = simulated_trades(2, trades_per_day=300)
    (tmp_path / "held.csv").write_text(f"date,symbol,shares\n{days[0]},600037.SH,100\n")
    dated = '[portfolios.dated]\npositions = "held.csv"\ndaily = {}\n'
    project = Project(tmp_path, dated + settings_text(daily={}))
    trades.write_csv(project.inbox / "ticks.csv")
    project.ingest()
    project.backfill(days[-1])
    assert project.query("FROM run_notices")["portfolio"].n_unique() == 2
    monkeypatch.setattr(wording, "SENTENCES", dict.fromkeys(wording.SENTENCES, "Reworded."))
    assert project.backfill(days[-1]) == []
