"""Signs a day's figures, if they can be signed. Imports no Prefect."""

from datetime import date

from tickvar.errors import TickvarError, UsageError
from tickvar.limits.words import sentence
from tickvar.messages.phrase import clause
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.limits.checking import unrecorded
from warehouse.limits.record import newest_check_id
from warehouse.snapshot import Snapshot
from warehouse.standing import Standing, standings

_REASONS_SHOWN = 5
_SIGNATURE = """INSERT INTO internal.signatures BY NAME
SELECT $id AS sign_off_id, portfolio, trade_date, $signer AS signed_by, $time AS signed_at,
    $note::VARCHAR AS note, fingerprint, $checks AS last_check_id
FROM runs WHERE portfolio = $name AND trade_date = $day"""
_FIGURES = """INSERT INTO signed_figures BY NAME
SELECT $id AS sign_off_id, portfolio, run_date, f.trade_date, horizon, model, level, made_at, var,
    es, portfolio_value, var * portfolio_value AS var_yuan, es * portfolio_value AS es_yuan,
    partial IS TRUE AS partial
FROM internal.forecasts f LEFT JOIN risk_sources USING (portfolio, run_date, horizon)
WHERE portfolio = $name AND run_date = $day AND list_contains($leading, horizon || ' ' || model)
QUALIFY made_at = max(made_at) OVER (PARTITION BY horizon)"""


def sign(
    settings: Settings, name: str, day: date, signer: str, note: str | None = None
) -> Standing:
    """Records the sign-off with a copy of the figures, and gives the day as it then stands.

    Raises TickvarError for a day that cannot be signed, and UsageError for want of a note.
    """
    settings.select([name])
    if not (signer := signer.strip()):
        raise UsageError("Give the name of the person who signs, with --by.")
    note = (note or "").strip() or None
    warehouse = Warehouse(settings.warehouse)
    with warehouse.read():  # A writer would make a warehouse where there is none.
        pass
    # One connection, so that no run replaces the figures between the checks and the record.
    with warehouse.write() as connection:
        seen = Snapshot(connection, settings)
        standing = _signable(seen, name, day)
        if not note and (reasons := _to_explain(standing)):
            listed = "\n  ".join(reasons[:_REASONS_SHOWN])
            raise UsageError(f"{name} {day} needs a --note that explains this:\n  {listed}")
        [(last,)] = connection.execute("SELECT count(*) FROM internal.signatures").fetchall()
        key = {"id": last + 1, "name": name, "day": day}
        signature = {"signer": signer, "time": seen.read_at, "note": note}
        leading = [f"{risk.horizon} {risk.model}" for risk in standing.risks]
        connection.begin()
        connection.execute(_SIGNATURE, key | signature | {"checks": newest_check_id(connection)})
        connection.execute(_FIGURES, key | {"leading": leading})
        connection.commit()
        return standings(seen, [name], day)[name]


def _signable(seen: Snapshot, name: str, day: date) -> Standing:
    standing, remedy = standings(seen, [name], day).get(name), f"run `tickvar run --date {day}`"
    if standing is None or standing.day != day:
        is_open = seen.calendar.is_open(day)
        cause = f"it has no run: {remedy}" if is_open else "the market was closed"
    elif standing.stale:
        cause = f"its figures are out of date ({clause(standing.stale)}): {remedy}"
    elif standing.status == "provisional":
        cause = f"its data ends before the close: load the rest, and {remedy}"
    elif standing.status == "failed" or not standing.risks:
        what = "its run failed" if standing.status == "failed" else "it has no figures"
        cause = ": ".join(filter(None, [what, *standing.message.splitlines()[:1]])).rstrip(".")
    elif any(unrecorded(seen, [name], day, day)):
        cause = f"its limit checks are out of date: {remedy}"
    else:
        return standing
    raise TickvarError(f"{name} {day} cannot be signed, because {cause}.")


def _to_explain(standing: Standing) -> list[str]:
    """A breach still needs its note after the limit has been raised."""
    checks = [*standing.limits.having("breach"), *standing.limits.overtaken]
    partial = [f"The figures are partial. {reason}" for reason in standing.partial_reasons]
    return [*map(sentence, checks), *partial, *map(sentence, standing.limits.having("unknown"))]
