"""One batch's forecasts: read the market -> the pipeline's stages. It loads the models."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

from flows.results import Batch, Results
from tickvar.pipeline.jobs import Send
from tickvar.pipeline.stages import ForecastRequests, forecast_requests
from tickvar.planning.coverage import DAILY
from tickvar.planning.window import Request
from warehouse.connection import Warehouse
from warehouse.results.inputs import fits_at_once, read_market
from warehouse.results.paths import KeptPaths

# One under way, and one for the worker to take up while the flow commits.
_BATCHES_PER_WORKER = 2


def forecast_batch(batch: Batch, requests: Sequence[Request], last_day: date | None) -> Results:
    """Adds to the batch the results that it lacks, and gives the next-day ones of the last day."""
    wanted = [request for request in requests if request.key not in batch.results]
    paths = KeptPaths(batch.warehouse.path)
    made = forecast_requests(wanted, read_market(batch.warehouse.read, wanted, paths), batch.run)
    _keep_paths(paths, made, last_day)
    batch.results.update(made)
    return {
        k: result for k, result in batch.results.items() if (k.day, k.kind) == (last_day, DAILY)
    }


def can_go_whole(warehouse: Warehouse, batches: Sequence[Sequence[Request]], workers: int) -> bool:
    """Whether there is a batch for every worker, and each one's data fits in one task."""
    if len(batches) < max(workers, 2) or not all(batches):
        return False
    with warehouse.read() as connection:
        return all(fits_at_once(connection, requests) for requests in batches)


def forecast_whole(
    warehouse: Warehouse,
    batches: Iterable[tuple[str, Sequence[Request]]],
    send: Send,
    workers: int,
    last_day: date | None,
) -> Iterator[Results]:
    """Sends each named batch to one worker, far enough ahead to keep all busy, and gives their
    results in order. A batch whose task failed has none, so `forecast_batch` then makes them."""
    sent: deque[tuple[Callable[[], Results | Exception], KeptPaths]] = deque()

    def oldest() -> Results:
        wait, paths = sent.popleft()
        if isinstance(made := wait(), Exception):
            return {}
        _keep_paths(paths, made, last_day)
        return made

    for span, requests in batches:
        paths = KeptPaths(warehouse.path)
        market = read_market(warehouse.read, requests, paths)
        job = ForecastRequests(span, requests, replace(market, ticks=list(market.ticks)))
        sent.append((send(job), paths))
        del market, job  # before the next one's data is read
        if len(sent) >= _BATCHES_PER_WORKER * workers:
            yield oldest()
    while sent:
        yield oldest()


def _keep_paths(paths: KeptPaths, results: Results, last_day: date | None) -> None:
    """The last day's price paths are kept beside the warehouse, for tomorrow's run."""
    paths.keep(result for key, result in results.items() if key.day == last_day)


def serving(results: Results, requests: Sequence[Request]) -> Results:
    """Those of some earlier results that have the book and the fits that a request needs."""
    return {
        request.key: made
        for request in requests
        if (made := results.get(request.key))
        and made.request.window.book.weights == request.window.book.weights
        and set(request.models) <= set(made.request.models)
    }
