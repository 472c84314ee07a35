"""One email, by SMTP."""

import smtplib
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from email.message import EmailMessage
from email.utils import formatdate

from flows.delivery.message import Final, Message, quoted_reply
from tickvar.settings.operations import Email

_PORTS = {"ssl": 465, "starttls": 587, "none": 25}


def post(email: Email, timeout_seconds: float, message: Message) -> str | None:
    """What went wrong, if anything."""
    password = email.password.get_secret_value() if email.password else ""
    try:
        with _session(email, timeout_seconds) as server:
            if email.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if password:
                server.login(email.user or email.sender, password)
            refused = server.send_message(_letter(email, message))
    except smtplib.SMTPRecipientsRefused as error:
        return _refusals(error.recipients, password)
    except smtplib.SMTPResponseException as error:
        return _answer(error.smtp_code, error.smtp_error, password)
    except smtplib.SMTPNotSupportedError as error:
        return quoted_reply(error, [password]).rstrip(".")
    # The others have it, and would get it again with each new attempt.
    return Final(_refusals(refused, password)) if refused else None


def _refusals(refused: Mapping[str, tuple[int, bytes]], password: str) -> str:
    faults = [f"for {to} {_answer(*reply, password)}" for to, reply in refused.items()]
    return "; ".join(faults)


@contextmanager
def _session(email: Email, seconds: float) -> Iterator[smtplib.SMTP]:
    """Says QUIT and waits for no answer: the letter's fate is settled, and some answer badly."""
    server = _connect(email, seconds)
    try:
        yield server
    finally:
        with suppress(OSError):
            server.putcmd("quit")
        server.close()


def _connect(email: Email, seconds: float) -> smtplib.SMTP:
    host, port = email.host, email.port or _PORTS[email.security]
    if email.security == "ssl":
        return smtplib.SMTP_SSL(host, port, timeout=seconds, context=ssl.create_default_context())
    return smtplib.SMTP(host, port, timeout=seconds)


def _letter(email: Email, message: Message) -> EmailMessage:
    letter = EmailMessage()
    letter["Subject"] = " ".join(message.title.split())
    letter["From"], letter["To"] = email.sender, ", ".join(email.to)
    letter["Date"] = formatdate(localtime=True)
    letter["Message-ID"] = f"<{message.message_id}@{email.sender.rpartition('@')[2]}>"
    # Not every server takes eight-bit text.
    letter.set_content(message.text.encode(errors="replace").decode(), cte="base64")
    return letter


def _answer(code: int, words: bytes | str, password: str) -> str:
    said = words.decode(errors="replace") if isinstance(words, bytes) else words
    return f"it answered {code} {quoted_reply(said, [password])}"
