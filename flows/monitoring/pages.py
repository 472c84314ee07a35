"""A run's artifacts. The UI lists them by description, so that says what is wrong."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from flows.cli.standing_text import loss_text
from flows.monitoring.markdown import sentences, table, text
from flows.summary import RunSummary
from warehouse.ingest.summary import FailedCheck, IngestSummary
from warehouse.standing import Risk

_WORST_FIRST = {"refused": 0, "still_refused": 1, "skipped": 2}
_CAUSES_SHOWN = 10
_LIGHTS = {"green": "🟢 green", "yellow": "🟡 yellow", "red": "🔴 red"}


@dataclass(frozen=True)
class Page:
    """Both texts are Markdown."""

    key: str
    description: str
    markdown: str


def ingest_pages(summary: IngestSummary) -> Iterator[Page]:
    if files := sorted(summary.files, key=lambda f: _WORST_FIRST.get(f.status, len(_WORST_FIRST))):
        rows = [
            (f.path, f.status.replace("_", " "), f.layout, f"{f.rows_loaded:,}", f.message)
            for f in files
        ]
        refused = [file.path for file in files if file.status.endswith("refused")]
        loaded = sum(file.status == "loaded" for file in files)
        description = f"Files loaded: {loaded:,}." + _named(" Refused", refused)
        header = ["File", "Status", "Layout", "Rows loaded", "Message"]
        causes = [
            f"Refused {f.path}: {f.message}" for f in files if f.path in refused[:_CAUSES_SHOWN]
        ]
        body = sentences(causes, "source_files") + table(header, rows, "source_files")
        yield Page("files", description, body)
    if checks := sorted(summary.failed_checks, key=_gravest_first):
        cells = [
            (c.path, c.symbol, c.trade_date, _effect(c), c.check_name, c.message) for c in checks
        ]
        held = [check.path for check in checks if check.quarantines or check.crashed]
        description = f"Failed checks: {len(checks):,}." + _named(" Quarantined data in", held)
        header = ["File", "Symbol", "Day", "Effect", "Check", "Finding"]
        causes = [
            f"Quarantined {c.symbol} {c.trade_date} in {c.path}: {c.message}"
            for c in checks[:_CAUSES_SHOWN]
            if c.quarantines or c.crashed
        ]
        body = sentences(causes, "quality_checks") + table(header, cells, "quality_checks")
        yield Page("failed-checks", description, body)


def run_pages(summary: RunSummary) -> Iterator[Page]:
    if summary.problems:
        lines = "\n\n".join(f"Problem: {text(problem)}" for problem in summary.problems)
        yield Page("problems", f"Problem: {text(summary.problems[0])}", lines)
    runs = sorted(summary.runs, key=lambda run: (run.status != "failed", -run.day.toordinal()))
    if notes := [(r.portfolio, r.day, r.status, m) for r in runs for m in r.message.splitlines()]:
        failed = sum(run.status == "failed" for run in runs)
        description = f"Portfolio-days failed: {failed:,}. " if failed else ""
        name, day, _, words = notes[0]
        description += text(f"On {day}, {name}: {words}")
        told = [f"On {day}, {name} ({status}): {words}" for name, day, status, words in notes]
        yield Page("messages", description, sentences(told, "run_notices"))
    risks = [
        (standing.portfolio, risk) for standing in summary.standings for risk in standing.risks
    ]
    if not risks:
        return
    subject = ["Portfolio", "Horizon", "Model", "Level"]
    rows = [(*_subject(name, risk), *_losses(risk)) for name, risk in risks]
    header = [*subject, "For", "Made at", "VaR", "ES", "Limit"]
    over = [name for name, risk in risks if risk.over_limit]
    partial = _listed(" Partial", [name for name, risk in risks if risk.partial])
    description = "The newest VaR and ES." + _listed(" Above its limit", over) + partial
    reasons = [f"{s.portfolio}: {why}" for s in summary.standings for why in s.partial_reasons]
    body = sentences(reasons, "risk_sources") + table(header, rows, "forecasts")
    yield Page("var", description, body)
    rows = [(*_subject(name, risk), *_record(risk)) for name, risk in risks]
    header = [*subject, "Zone", "Verdict", "Breaches", "Expected", "Outcomes", "Kupiec p", "Up to"]
    description = "Backtest of the last 250 days." + partial
    for zone in ("red", "yellow"):
        names = [name for name, risk in risks if risk.traffic_light == zone]
        description += _listed(f" In the {zone} zone", names)
    yield Page("traffic-light", description, table(header, rows, "backtests"))


def _gravest_first(check: FailedCheck) -> tuple[bool, int]:
    return not (check.quarantines or check.crashed), -check.trade_date.toordinal()


def _effect(check: FailedCheck) -> str:
    if check.crashed:
        return "not judged"
    return "quarantined" if check.quarantines else "released" if check.released else "warning"


def _named(label: str, paths: list[str]) -> str:
    return _listed(label, [Path(path).name for path in paths])


def _listed(label: str, names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return f"{label}: {text(', '.join(names[:3]))}{more}." if names else ""


def _subject(name: str, risk: Risk) -> tuple[str, ...]:
    return name, risk.horizon, risk.model, f"{risk.level * 100:g}%"


def _losses(risk: Risk) -> tuple[object, ...]:
    mark = ", partial" * risk.partial
    losses = loss_text(risk.var, risk.var_yuan) + mark, loss_text(risk.es, risk.es_yuan) + mark
    limit = "" if risk.limit is None else f"{risk.limit:.3%}" + " EXCEEDED" * risk.over_limit
    return risk.trade_date, f"{risk.made_at:%Y-%m-%d %H:%M:%S}", *losses, limit


def _record(risk: Risk) -> tuple[object, ...]:
    if not risk.observations:
        return "no outcome yet", *[None] * 6
    return (
        _LIGHTS.get(risk.traffic_light or ""),
        risk.verdict
        + ", whole backtest fails" * bool(risk.whole_failure)
        + ", in sample" * risk.in_sample,
        f"{risk.breaches:,}",
        f"{risk.observations * (1 - risk.level):.1f}",
        f"{risk.observations:,}",
        "too few" if risk.kupiec_p_value is None else f"{risk.kupiec_p_value:.3f}",
        risk.tested_to,
    )
