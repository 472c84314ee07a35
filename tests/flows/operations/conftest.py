import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.flows.operations.desk import Api


@pytest.fixture
def api(prefect_api):
    return Api(prefect_api)


@pytest.fixture
def hook():
    """A webhook on loopback. It keeps what it is sent, and answers with `status`, or trickles."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            if server.status is None:
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                while not ended.wait(0.02):
                    self.wfile.write(b"z")
            else:
                self.send_response(server.status)
                self.end_headers()

        def log_message(self, *_):
            pass

    ended = threading.Event()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status = [], 200
        server.url = f"http://127.0.0.1:{server.server_port}/secret-token"
        server.events = lambda: [event for post in server.posts for event in post["events"]]
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        ended.set()
        server.shutdown()
