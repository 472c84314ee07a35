import pytest

from flows import delivery
from tests.flows.operations.desk import Api
from tests.flows.operations.receivers import TOKEN, Webhook, listening


@pytest.fixture
def api(prefect_api):
    return Api(prefect_api)


@pytest.fixture
def hook(monkeypatch):
    """A webhook on loopback, which this process sends to without a pause."""
    monkeypatch.setattr(delivery, "_PAUSES_SECONDS", [0] * len(delivery._PAUSES_SECONDS))
    monkeypatch.setattr(delivery, "_GAP_SECONDS", dict.fromkeys(delivery._GAP_SECONDS, 0))
    with listening(Webhook, posts=[], times=[], replies=[], status=200) as server:
        server.root = f"http://127.0.0.1:{server.server_port}"
        server.url = f"{server.root}/{TOKEN}"
        server.events = lambda: [event for post in server.posts for event in post["events"]]
        yield server
