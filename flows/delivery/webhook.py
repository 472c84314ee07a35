"""One POST to a webhook, in the form that DingTalk, WeCom or Feishu takes, or as plain JSON.

Apprise has all three, but it gives no reply's code, and cannot sign for Feishu.
"""

import base64
import hmac
import json
import logging
import re
import time
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import httpx

from flows.delivery.message import Message, quoted_reply
from tickvar.settings.operations import Operations

THREAD = "tickvar-delivery"
_NAMES = {"dingtalk": "DingTalk", "wecom": "WeCom", "feishu": "Feishu"}
_WECOM_BYTES = 2048
# The others take 20 kB of JSON, in which a quote or a new line counts twice.
_CHAT_BYTES = 9000
# Shorter parts of an address are words like "hook".
_SHORTEST_TOKEN = 6
_CODE_KEYS = ("errcode", "code", "StatusCode")
# The chat services say 0. Other receivers repeat the HTTP status, or use a word.
_SUCCESS = re.compile(r"0*|2\d\d|20000|ok|success", re.IGNORECASE)

# httpx logs each request's address, which holds the token.
logging.getLogger("httpx").addFilter(lambda record: record.threadName != THREAD)


def name(operations: Operations) -> str:
    return f"{_NAMES.get(operations.channel_kind, '')} webhook".lstrip()


def most_bytes(kind: str) -> int | None:
    """The longest text that a chat service takes. Plain JSON has no limit."""
    return {"json": None, "wecom": _WECOM_BYTES}.get(kind, _CHAT_BYTES)


def post(operations: Operations, message: Message) -> str | None:
    """What went wrong, if anything."""
    assert operations.webhook is not None
    address = operations.webhook.get_secret_value()
    secret = operations.webhook_secret.get_secret_value() if operations.webhook_secret else ""
    url, body = _request(operations.channel_kind, httpx.URL(address), secret, message)
    try:
        with httpx.stream(
            "POST",
            url,
            content=json.dumps(body, ensure_ascii=False, default=str).encode(errors="replace"),
            headers={"Content-Type": "application/json; charset=utf-8"},
            timeout=operations.webhook_timeout_seconds,
        ) as response:
            reply = _reply(response)
    except httpx.TimeoutException:
        raise TimeoutError from None
    return _fault(response, reply, operations.channel_kind, [secret, *_tokens(address)])


def _request(
    kind: str, url: httpx.URL, secret: str, message: Message
) -> tuple[httpx.URL, dict[str, Any]]:
    if (limit := most_bytes(kind)) is None:
        return url, {"text": message.text, **message.data}
    text = message.for_chat(limit)
    if kind == "feishu":
        body = {"msg_type": "text", "content": {"text": text}}
        return url, body | (feishu_signature(secret, time.time()) if secret else {})
    if secret:
        url = url.copy_merge_params(dingtalk_signature(secret, time.time()))
    return url, {"msgtype": "text", "text": {"content": text}}


def dingtalk_signature(secret: str, now: float) -> dict[str, str]:
    """For the query. The time is in milliseconds, and the secret signs the time and itself."""
    stamp = str(int(now * 1000))
    return {"timestamp": stamp, "sign": _signed(secret, f"{stamp}\n{secret}")}


def feishu_signature(secret: str, now: float) -> dict[str, str]:
    """For the body. The time is in seconds, and with the secret it signs an empty text."""
    stamp = str(int(now))
    return {"timestamp": stamp, "sign": _signed(f"{stamp}\n{secret}", "")}


def _signed(key: str, text: str) -> str:
    return base64.b64encode(hmac.digest(key.encode(), text.encode(), "sha256")).decode()


def _reply(response: httpx.Response) -> dict[str, Any]:
    """Empty if the body is broken off or is no JSON object, which leaves the status to judge by."""
    try:
        reply = json.loads(response.read())
    except (ValueError, httpx.HTTPError):
        return {}
    return reply if isinstance(reply, dict) else {}


def _fault(
    response: httpx.Response, reply: dict[str, Any], kind: str, secrets: list[str]
) -> str | None:
    """Many receivers refuse a message with status 200, and say so only in the body."""
    answered = f"it answered {response.status_code}"
    if key := _refusing_key(reply):
        words = (reply.get(name) for name in ("errmsg", "msg", "message", "error"))
        said = f"{reply[key]} {next(filter(None, words), '')}"
        return f"{answered} with {key} {quoted_reply(said, secrets)}"
    if not response.is_success:
        return answered
    if kind != "json" and not reply.keys() & _CODE_KEYS:
        return f"{answered}, but not as {_NAMES[kind]} does"
    return None


def _refusing_key(reply: dict[str, Any]) -> str | None:
    """The key by which a reply refuses, if it does. A plain yes or no outranks any code."""
    for key in ("success", "ok"):
        if isinstance(reply.get(key), bool):
            return None if reply[key] else key
    if any(str(reply.get(key)).lower() == "success" for key in ("msg", "message")):
        return None
    return next((k for k in _CODE_KEYS if not _SUCCESS.fullmatch(str(reply.get(k) or ""))), None)


def _tokens(address: str) -> list[str]:
    """Each part of an address that may be a secret, as written and as a server decodes it."""
    parts = urlsplit(address)
    pieces = [parts.username or "", parts.password or "", *parts.path.split("/")]
    pieces += [pair.partition("=")[2] or pair for pair in parts.query.split("&")]
    pieces += [*map(unquote, pieces), *(value for _, value in parse_qsl(parts.query))]
    return [address, *(piece for piece in pieces if len(piece) >= _SHORTEST_TOKEN)]
