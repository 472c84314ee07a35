"""Loopback stand-ins for a webhook, the three chat services and a mail server.

Each chat service checks what its manual says that it checks, and refuses with status 200.
"""

import base64
import hashlib
import hmac
import json
import select
import socket
import threading
import time
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import parse_qsl, urlsplit

TOKEN, SECRET, PASSWORD = "secret-token", "SECsigning-key", "mail-password"
PATHS = {
    "dingtalk": f"/robot/send?access_token={TOKEN}",
    "wecom": f"/cgi-bin/webhook/send?key={TOKEN}",
    "feishu": f"/open-apis/bot/v2/hook/{TOKEN}",
}


def digest(key, text):
    return base64.b64encode(hmac.new(key.encode(), text.encode(), hashlib.sha256).digest()).decode()


def dingtalk(query, body, size):
    stamp = query.get("timestamp", "0")
    if query.get("access_token") != TOKEN:
        return {"errcode": 300001, "errmsg": "token is not exist"}
    if query.get("sign") != digest(SECRET, f"{stamp}\n{SECRET}"):
        return {"errcode": 310000, "errmsg": "sign not match"}
    if abs(int(stamp) / 1000 - time.time()) > 3600:
        return {"errcode": 310000, "errmsg": "invalid timestamp"}
    if body.get("msgtype") != "text" or size > 20_000:
        return {"errcode": 40035, "errmsg": "缺少参数 json"}
    return {"errcode": 0, "errmsg": "ok"}


def wecom(query, body, size):
    if query.get("key") != TOKEN:
        return {"errcode": 93000, "errmsg": "invalid webhook url"}
    if body.get("msgtype") != "text":
        return {"errcode": 40008, "errmsg": "invalid message type"}
    if len(body["text"]["content"].encode()) > 2048:
        return {"errcode": 40058, "errmsg": "text.content exceed max length 2048"}
    return {"errcode": 0, "errmsg": "ok"}


def feishu(query, body, size):
    stamp = body.get("timestamp", "0")
    if body.get("msg_type") != "text" or size > 20_000:
        return {"code": 9499, "msg": "Bad Request", "data": {}}
    if body.get("sign") != digest(f"{stamp}\n{SECRET}", "") or abs(int(stamp) - time.time()) > 3600:
        return {"code": 19021, "msg": "sign match fail or timestamp is not within one hour"}
    return {"code": 0, "msg": "success", "data": {}}


class Webhook(BaseHTTPRequestHandler):
    """Keeps `posts` and their `times`.

    Answers with `status`, and with the next of `replies` or as a chat service. A reply of bytes is
    the whole answer.
    """

    def do_POST(self):
        server, address = self.server, urlsplit(self.path)
        raw = self.rfile.read(int(self.headers["Content-Length"]))
        server.posts.append(json.loads(raw))
        server.times.append(time.monotonic())
        if server.status is None:
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            while not server.ended.wait(0.02):
                self.wfile.write(b"z")
            return
        services = {urlsplit(PATHS[s.__name__]).path: s for s in (dingtalk, wecom, feishu)}
        reply = server.replies.pop(0) if server.replies else None
        if reply is None and (service := (services | {"/relay": wecom}).get(address.path)):
            reply = service(dict(parse_qsl(address.query)), server.posts[-1], len(raw))
        if isinstance(reply, bytes):
            self.wfile.write(reply)
            return
        self.send_response(server.status)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode() if reply else b"")

    def log_message(self, *_):
        pass


class Mail(StreamRequestHandler):
    """SMTP with a login. `tls` is its context, used from the start if `implicit`.

    It answers QUIT with `farewell`, or not at all.
    """

    def secure(self):
        self.request = self.server.tls.wrap_socket(self.request, server_side=True)
        self.setup()

    def say(self, words):
        self.wfile.write(f"{words}\r\n".encode())

    def handle(self):
        with suppress(OSError):
            if self.server.implicit:
                self.secure()
            self.say("220 ready")
            self.recipients, self.known = [], False
            while line := self.rfile.readline().decode().strip():
                self.answer(line.split()[0].upper(), line)
        self.request.close()

    def answer(self, verb, line):
        if verb == "EHLO":
            self.say("250-mail\r\n250-STARTTLS\r\n250 AUTH PLAIN")
        elif verb == "STARTTLS":
            self.say("220 go on")
            self.secure()
        elif verb == "AUTH":
            self.known = base64.b64decode(line.split()[2]).decode().endswith(f"\0{PASSWORD}")
            self.say("235 welcome" if self.known else "535 authentication failed")
        elif verb == "RCPT":
            self.recipients += [line.partition("<")[2].rstrip(">")] * ("nobody" not in line)
            self.say("550 no such user" if "nobody" in line else "250 ok")
        elif verb == "DATA" and self.known:
            self.say("354 go on")
            raw = b"".join(iter(self.rfile.readline, b".\r\n"))
            letter = message_from_bytes(raw, policy=policy.default)
            self.server.letters.append((self.recipients, letter))
            self.say("250 queued")
        elif verb == "QUIT":
            self.say(self.server.farewell) if self.server.farewell else self.server.ended.wait()
        else:
            self.say("530 log in first" if verb == "DATA" else "250 ok")


class Socks(StreamRequestHandler):
    """A SOCKS5 proxy that notes the `names` asked for, and leads each to one loopback `port`."""

    rbufsize = 0

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(b"\5\0")
        self.server.names.append(self.rfile.read(self.rfile.read(5)[4] + 2)[:-2].decode())
        self.wfile.write(b"\5\0\0\1" + bytes(6))
        with socket.create_connection(("127.0.0.1", self.server.port)) as far:
            other = {far: self.request, self.request: far}
            while data := (ready := select.select(other, [], [])[0][0]).recv(65536):
                other[ready].sendall(data)


@contextmanager
def listening(handler, **state):
    kind = ThreadingHTTPServer if handler is Webhook else ThreadingTCPServer
    with kind(("127.0.0.1", 0), handler) as server:
        vars(server).update(state, ended=threading.Event(), daemon_threads=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.ended.set()
            server.shutdown()
