"""One batch's forecasts: read the market -> the pipeline's stages. It loads the models."""

from collections.abc import Sequence
from datetime import date

from flows.results import Batch, Results
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.coverage import DAILY
from tickvar.planning.window import Request
from warehouse.results.inputs import read_market
from warehouse.results.paths import KeptPaths


def forecast_batch(batch: Batch, requests: Sequence[Request], last_day: date | None) -> Results:
    """Adds to the batch the results that it lacks, and gives the next-day ones of the last day.

    That day's price paths are kept beside the warehouse, for tomorrow's run.
    """
    wanted = [request for request in requests if request.key not in batch.results]
    paths = KeptPaths(batch.warehouse.path)
    market = read_market(batch.warehouse.read, wanted, paths)
    batch.results.update(forecast_requests(wanted, market, batch.run))
    last = {key: result for key, result in batch.results.items() if key.day == last_day}
    paths.keep(last.values())
    return {key: result for key, result in last.items() if key.kind == DAILY}


def serving(results: Results, requests: Sequence[Request]) -> Results:
    """Those of some earlier results that have the book and the fits that a request needs."""
    return {
        request.key: made
        for request in requests
        if (made := results.get(request.key))
        and made.request.window.book.weights == request.window.book.weights
        and set(request.models) <= set(made.request.models)
    }
