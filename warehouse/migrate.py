"""Numbered SQL migrations. A released one is never edited."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from duckdb import CatalogException, DuckDBPyConnection

from tickvar.errors import WarehouseError


@cache
def migrations() -> Mapping[int, str]:
    """Each script of `warehouse/migrations` by its number, in order."""
    scripts = [s for s in (files("warehouse") / "migrations").iterdir() if s.name.endswith(".sql")]
    return dict(sorted((int(s.name[:3]), s.read_text(encoding="utf-8")) for s in scripts))


def pending(connection: DuckDBPyConnection) -> dict[int, str]:
    """The migrations that this warehouse lacks. Refuses one that a newer release wrote."""
    known = migrations()
    try:
        rows = connection.execute("SELECT version FROM schema_migrations").fetchall()
    except CatalogException:
        if connection.execute("SELECT 1 FROM duckdb_tables() WHERE NOT temporary").fetchall():
            raise WarehouseError(
                "This DuckDB file is not a tickvar warehouse: name another one."
            ) from None
        return dict(known)
    applied = {version for (version,) in rows}
    if applied - set(known):
        raise WarehouseError(
            f"The warehouse has format {max(applied)}, from a newer release; this one knows up to "
            f"{max(known, default=0)}. Upgrade tickvar. The file was not changed."
        )
    return {version: script for version, script in known.items() if version not in applied}


def migrate(connection: DuckDBPyConnection) -> None:
    """Applies all that is pending in one transaction, so that a failure changes nothing."""
    scripts = pending(connection)
    if not scripts:
        return
    # A failure closes the connection with the transaction open, which rolls it back.
    connection.begin()
    connection.execute(
        """CREATE TABLE IF NOT EXISTS schema_migrations (version INTEGER, applied_at TIMESTAMP);
        COMMENT ON COLUMN schema_migrations.version IS 'Number of the migration';
        COMMENT ON COLUMN schema_migrations.applied_at IS 'When it was applied, UTC'"""
    )
    for version, script in scripts.items():
        connection.execute(script)
        connection.execute(
            "INSERT INTO schema_migrations VALUES (?, make_timestamp(epoch_us(now())))", [version]
        )
    connection.commit()
