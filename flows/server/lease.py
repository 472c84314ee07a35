"""Commands share one server per warehouse, which lives for as long as any of them needs it.

Each command holds a shared lock on the server's `.users` file, and the server stops when it can
lock that file alone. The system drops the locks of a killed process, so no server is orphaned and
none depends on the command that started it. The server holds its `.alive` file until it ends.
"""

import fcntl
import json
import os
import socket
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from typing import IO

from flows.server.environment import server_environment
from tickvar.errors import UsageError

LOG = "server.log"
_CURRENT = "server.json"
_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
_LOG_BYTES = 10_000_000
_STOP_SECONDS = 120


@dataclass(frozen=True)
class Listen:
    """Where a server with the UI and the scheduler listens. Port 0 picks a free one."""

    host: str = "127.0.0.1"
    port: int = 0

    def __post_init__(self) -> None:
        try:
            loopback = ip_address(self.host).is_loopback
        except ValueError:
            loopback = self.host == "localhost"
        if not loopback and not os.environ.get(_PASSWORD, "").partition(":")[2]:
            raise UsageError(
                f"Whoever reaches the Prefect server can run code as you, so listening on "
                f"{self.host} needs a password: set {_PASSWORD} to user:password."
            )


@contextmanager
def lease(home: Path, listen: Listen | None) -> Iterator[str]:
    """Joins or starts the server of `home`, and gives its API's URL before it is up."""
    with exclusive(home / "lease.lock"):
        url, users = (None if listen else _join(home)) or _start(home, listen)
    path = Path(users.name)
    try:
        yield url
    finally:
        with exclusive(home / "lease.lock"), users:
            last = _try_lock(users, fcntl.LOCK_EX)
            if last:
                path.unlink(missing_ok=True)
        deadline = time.monotonic() + _STOP_SECONDS
        while last and held(path.with_suffix(".alive")) and time.monotonic() < deadline:
            time.sleep(0.02)


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    with path.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


@contextmanager
def sole(path: Path, refusal: str) -> Iterator[None]:
    """As `exclusive`, but refuses where that would wait."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with path.open("a") as file:
        if not _try_lock(file, fcntl.LOCK_EX):
            raise UsageError(refusal)
        yield


def _join(home: Path) -> tuple[str, IO[str]] | None:
    try:
        current = json.loads((home / _CURRENT).read_text())
        users = (home / f"{current['name']}.users").open()
    except (FileNotFoundError, ValueError):
        return None
    if _try_lock(users, fcntl.LOCK_SH) and held(home / f"{current['name']}.alive"):
        known = os.environ.get(_PASSWORD) or os.environ.get("PREFECT_API_AUTH_STRING")
        if current.get("password") and not known:
            users.close()
            raise UsageError(
                f"The Prefect server at {current['url']} has a password: set "
                "PREFECT_API_AUTH_STRING to its user:password."
            )
        return current["url"], users
    users.close()
    return None


def _start(home: Path, listen: Listen | None) -> tuple[str, IO[str]]:
    _tidy(home)
    name = uuid.uuid4().hex
    # Bound here and handed down, so the port cannot be lost and early requests wait in line.
    with _bind(listen or Listen()) as listener:
        host, port = listener.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        url = f"http://[{host}]:{port}/api" if ":" in host else f"http://{host}:{port}/api"
        users = (home / f"{name}.users").open("w+")
        fcntl.flock(users, fcntl.LOCK_SH)
        with (
            (home / f"{name}.alive").open("w") as alive,
            open(users.name, "r+") as watched,
            (home / LOG).open("a") as log,
        ):
            fcntl.flock(alive, fcntl.LOCK_EX)
            arguments = [listener.fileno(), watched.fileno(), "full" if listen else "lean"]
            process = subprocess.Popen(
                [sys.executable, "-m", "flows.server.process", *map(str, arguments)],
                cwd=home,
                env=server_environment(home, url, full=listen is not None),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[listener.fileno(), watched.fileno(), alive.fileno()],
                # Ctrl-C is for the command: it still has to record that it was interrupted.
                start_new_session=True,
            )
    threading.Thread(target=process.wait, daemon=True).start()
    current = {"name": name, "url": url, "pid": process.pid}
    (home / _CURRENT).write_text(
        json.dumps(current | {"password": bool(os.environ.get(_PASSWORD))})
    )
    return url, users


def _bind(listen: Listen) -> socket.socket:
    family = socket.AF_INET6 if ":" in listen.host else socket.AF_INET
    try:
        return socket.create_server((listen.host, listen.port), family=family)
    except (OSError, OverflowError) as error:
        raise UsageError(
            f"Cannot listen on {listen.host}:{listen.port}: {error}. Choose another host or port."
        ) from None


def _tidy(home: Path) -> None:
    """Removes the lock files of servers that have ended, and rotates a long log."""
    for alive in home.glob("*.alive"):
        if not held(alive):
            alive.with_suffix(".users").unlink(missing_ok=True)
            alive.unlink()
    log = home / LOG
    if log.exists() and log.stat().st_size > _LOG_BYTES:
        log.replace(home / f"{LOG}.1")


def held(path: Path) -> bool:
    try:
        with path.open() as file:
            return not _try_lock(file, fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _try_lock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
