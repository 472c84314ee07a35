"""What a run does with its finished results: commits and backtests them. Imports no Prefect."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from warehouse.connection import Warehouse
from warehouse.results.backtests import read_untested, store_backtests
from warehouse.results.ledger import Work

if TYPE_CHECKING:  # It loads the models' result types.
    from warehouse.results.commit import Tables


class Finished:
    """A batch to commit. A plain class, so that Prefect does not search it for futures.

    `kinds` has, for each kind of result, its tables and each piece of work with what came of it.
    """

    def __init__(
        self, span: str, kinds: "Sequence[tuple[Tables[Any], Sequence[tuple[Work[Any], Any]]]]"
    ) -> None:
        self.span, self.kinds = span, kinds


def commit_finished(
    warehouse: Warehouse, finished: Finished, flow_run_id: str | None = None
) -> None:
    from warehouse.results.commit import commit

    with warehouse.write() as connection:
        for tables, results in finished.kinds:
            commit(connection, tables, results, flow_run_id)


def refresh_backtests(warehouse: Warehouse, names: list[str]) -> bool:
    """Tests again the portfolios whose resolved forecasts have changed, and says if any had."""
    with warehouse.read() as connection:
        untested = read_untested(connection, names)
    if not untested.digests:
        return False
    tables = {}
    for key, own in untested.outcomes.items():
        # Imported late: arch takes a second, which a run with nothing to test need not pay.
        from tickvar.backtests.table import backtests_with_phrases

        tables[key] = backtests_with_phrases(own)
    with warehouse.write() as connection:
        stored = store_backtests(connection, tables, untested)
    return stored or refresh_backtests(warehouse, names)
