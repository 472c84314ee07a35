"""The result tables as Parquet files, for tools that would otherwise keep the warehouse open."""

from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from tickvar.errors import TickvarError, UsageError
from tickvar.messages.phrase import phrase
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.export import export_tables, result_tables


def publish_tables(settings: Settings) -> tuple[str, ...]:
    """If the settings ask for it. Gives a failure in words: the run's results stand regardless."""
    if not (folder := settings.operations.publish):
        return ()
    try:
        publish(settings, folder)
    except (TickvarError, OSError) as error:
        return (
            phrase(
                "The result tables in {path} are out of date: {cause}",
                path=folder,
                cause=str(error),
            ),
        )
    return ()


@task(name="publish", task_run_name="publish tables", cache_policy=NO_CACHE)
def publish(settings: Settings, folder: Path) -> None:
    """No run can write while this reads, so all the files show the warehouse at one moment."""
    if folder.resolve().is_relative_to(settings.inbox.resolve()):
        raise UsageError("operations.publish is within the inbox: name another folder.")
    with Warehouse(settings.warehouse).read() as connection:
        export_tables(connection, folder, "parquet", tables=result_tables(connection))
