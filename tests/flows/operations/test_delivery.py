import logging
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from click.testing import CliRunner
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from flows.cli import cli
from flows.delivery import send, webhook
from flows.delivery.outbox import Outbox
from tests.flows.operations.desk import free_port
from tests.flows.operations.receivers import (
    PASSWORD,
    PATHS,
    SECRET,
    TOKEN,
    Mail,
    Socks,
    listening,
)
from tickvar.errors import TickvarError, UsageError
from tickvar.settings import Settings, load_settings
from tickvar.settings.operations import Operations

TITLE, TEXT = "tickvar: 1 alert", "银行: VaR was 4.125%"


def chat(hook, kind, secret=SECRET):
    return Operations(
        webhook=hook.root + PATHS[kind], webhook_secret=None if kind == "wecom" else secret
    )


def shown(post):
    return post["content"]["text"] if "msg_type" in post else post["text"]["content"]


@pytest.mark.parametrize("kind", PATHS)
def test_each_chat_service_takes_the_message_the_first_time(hook, kind):
    assert send(chat(hook, kind), TITLE, TEXT, {"events": []}) == []
    assert list(map(shown, hook.posts)) == [f"{TITLE}\n{TEXT}"]


def test_the_feishu_signature_is_that_of_its_manuals_example():
    """The manual's inputs; the result as an independent client in Rust pins it."""
    signed = webhook.feishu_signature("demo", 100)
    assert signed == {"timestamp": "100", "sign": "jquNHnVOwmDRfw+vqTIrY5dooJAgi5EcRtLsQE4wfXg="}


@pytest.mark.parametrize(
    ("kind", "told"),
    [
        ("dingtalk", "The DingTalk webhook was not told: it answered 200 with errcode 310000 sign"),
        ("feishu", "The Feishu webhook was not told: it answered 200 with code 19021 sign"),
    ],
)
def test_a_wrong_secret_is_a_failure_though_the_status_is_200(hook, kind, told):
    [failure] = send(chat(hook, kind, "SECother"), TITLE, TEXT)
    assert failure.startswith(told)
    assert len(hook.posts) == 3


@pytest.mark.parametrize("kind", PATHS)
def test_a_long_message_is_cut_to_fit_at_a_line_and_says_so(hook, kind):
    assert send(chat(hook, kind), TITLE, "\n".join([TEXT] * 2000)) == []
    *lines, last = shown(hook.posts[0]).splitlines()
    assert set(lines) == {TITLE, TEXT}
    assert "cut short" in last


def test_a_file_name_mentions_no_one_and_need_not_be_unicode(hook):
    assert send(chat(hook, "feishu"), TITLE, '<at user_id="all"></at>\udcff.csv') == []
    assert "<" not in shown(hook.posts[0])


def test_the_setting_names_the_service_behind_another_address(hook):
    relay = f"{hook.root}/relay?key={TOKEN}"
    [failure] = send(Operations(webhook=relay), TITLE, TEXT)
    assert "errcode 40008 invalid message type" in failure
    assert send(Operations(webhook=relay, webhook_kind="wecom"), TITLE, TEXT) == []
    [failure] = send(Operations(webhook=hook.url, webhook_kind="wecom"), TITLE, TEXT)
    assert "but not as WeCom does" in failure


def test_other_addresses_get_plain_json_and_a_refusal_is_tried_again(hook):
    hook.replies = [{"code": 11232, "msg": "too many requests"}, {"code": 0}]
    assert send(Operations(webhook=hook.url), TITLE, TEXT, {"events": []}) == []
    assert hook.posts == [{"text": TEXT, "events": []}] * 2


@pytest.mark.parametrize(
    "reply",
    [
        {"code": 200},
        {"code": "200", "msg": "请求成功"},
        {"errcode": 204},
        {"code": "000000"},
        {"code": "OK"},
        {"code": 1, "success": True},
        {"code": 1, "msg": "success"},
        b"HTTP/1.1 200 OK\r\nContent-Length: 50\r\n\r\n{",
    ],
    ids=str,
)
def test_a_message_that_a_webhook_accepts_in_its_own_way_is_sent_once(hook, reply):
    hook.replies = [reply]
    assert send(Operations(webhook=hook.url), TITLE, TEXT) == []
    assert len(hook.posts) == 1


@pytest.mark.parametrize(
    ("status", "reply", "told"),
    [
        (200, {"code": 500, "message": "busy"}, "200 with code 500 busy"),
        (200, {"code": 2001}, "200 with code 2001"),
        (200, {"ok": False, "error": "no channel"}, "200 with ok False no channel"),
        (200, {"code": 200, "success": False}, "200 with success False"),
        (200, {"StatusCode": 9499}, "200 with StatusCode 9499"),
        (503, {"code": 200}, "503"),
    ],
)
def test_a_refusal_in_the_status_or_the_body_is_a_failure(hook, status, reply, told):
    hook.status, hook.replies = status, [reply] * 3
    failures = send(Operations(webhook=hook.url), TITLE, TEXT)
    assert failures == [f"The webhook was not told: it answered {told}."]


def test_no_token_is_logged_or_quoted_even_when_the_reply_echoes_it(hook, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.INFO, "httpx")
    hook.replies = [{"errcode": 1, "errmsg": f"no robot {TOKEN}\nfor {SECRET}"}] * 3
    [failure] = send(chat(hook, "dingtalk"), TITLE, TEXT)
    assert failure.endswith("errcode 1 no robot *** for ***.")
    assert TOKEN not in caplog.text


def test_a_webhook_that_trickles_or_is_down_is_given_up_on(hook):
    hook.status = None
    slow = Operations(webhook=hook.url, webhook_timeout_seconds=0.1)
    assert send(slow, TITLE, TEXT) == ["The webhook was not told: it did not answer within 0.1 s."]
    down = Operations(webhook=f"http://127.0.0.1:{free_port()}/{TOKEN}")
    assert send(down, TITLE, TEXT) == [
        "The webhook was not told: it could not be reached (ConnectError)."
    ]


@pytest.fixture
def mail(tmp_path, monkeypatch, hook):
    """A mail server with a certificate of its own, which this process trusts."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=mail")
    place = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    draft = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
    )
    certificate = draft.add_extension(place, critical=False).sign(key, hashes.SHA256())
    pem, file = serialization.Encoding.PEM, tmp_path / "mail.pem"
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    file.write_bytes(certificate.public_bytes(pem) + private)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(file)
    monkeypatch.setenv("SSL_CERT_FILE", str(file))
    with listening(Mail, tls=tls, implicit=True, letters=[], farewell="221 bye") as server:
        server.settings = {
            "host": "127.0.0.1",
            "port": server.server_address[1],
            "sender": "tickvar@fund.test",
            "to": ["risk@fund.test", "data@fund.test"],
            "password": PASSWORD,
        }
        yield server


@pytest.mark.parametrize("security", ["ssl", "starttls", "none"])
def test_an_email_reaches_everyone_though_the_webhook_fails(mail, hook, security):
    mail.implicit, hook.status = security == "ssl", 500
    operations = Operations(webhook=hook.url, email=mail.settings | {"security": security})
    assert send(operations, TITLE, TEXT) == ["The webhook was not told: it answered 500."]
    [(recipients, letter)] = mail.letters
    assert recipients == mail.settings["to"]
    assert (letter["Subject"], letter.get_content().strip()) == (TITLE, TEXT)


@pytest.mark.parametrize("farewell", ["\0\0\0", "421 closing", None], ids=repr)
def test_the_answer_to_quit_neither_fails_a_letter_nor_hides_a_refusal(mail, farewell):
    mail.farewell = farewell
    assert send(Operations(email=mail.settings), TITLE, TEXT) == []
    assert len(mail.letters) == 1
    [failure] = send(Operations(email=mail.settings | {"password": "wrong"}), TITLE, TEXT)
    assert "535 authentication failed" in failure


def test_a_letter_that_only_some_got_is_not_kept_to_be_sent_again(mail, tmp_path):
    email = mail.settings | {"to": ["risk@fund.test", "nobody@fund.test"]}
    settings = Settings(warehouse=tmp_path / "w.duckdb", operations=Operations(email=email))
    outbox, said = Outbox(settings), []
    outbox.add_alert("tickvar.feed.stale", TEXT, {})
    outbox.deliver(said.append)
    Outbox(settings).deliver(said.append)
    assert (len(mail.letters), len(said)) == (1, 1)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"password": "wrong"}, "it answered 535 authentication failed"),
        ({"to": ["nobody@fund.test"]}, "for nobody@fund.test it answered 550 no such user"),
        ({"to": ["risk@fund.test", "nobody@fund.test"]}, "for nobody@fund.test it answered 550"),
        ({"host": "localhost"}, "SSLCertVerificationError"),
    ],
)
def test_an_email_that_is_refused_says_why(mail, change, told):
    [failure] = send(Operations(email=mail.settings | change), TITLE, TEXT)
    assert told in failure
    assert len(mail.letters) == ("risk@fund.test" in change.get("to", ()))


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        (f'webhook = "http://127.0.0.1/{TOKEN}"\nwebhook_secret = "{SECRET}"', "signs only for"),
        ("daily_message = true", "needs a `webhook` or an `email`"),
        ('email = { host = "h", sender = "a@b", to = ["c@d, e@f"] }', "not one email address"),
    ],
)
def test_settings_that_would_send_nothing_are_refused(tmp_path, lines, told):
    (tmp_path / "tickvar.toml").write_text(f"[operations]\n{lines}")
    with pytest.raises(UsageError, match=told) as refusal:
        load_settings(tmp_path / "tickvar.toml")
    assert TOKEN not in str(refusal.value)
    assert SECRET not in str(refusal.value)


def test_the_command_sends_a_test_alert_through_a_socks_proxy(tmp_path, hook, tickvar_cli):
    config = tmp_path / "tickvar.toml"
    config.write_text(f'[operations]\nwebhook = "http://localhost:{free_port()}{PATHS["wecom"]}"')
    with listening(Socks, names=[], port=hook.server_port) as proxy:
        env = dict.fromkeys(["no_proxy", "NO_PROXY", "http_proxy", "HTTP_PROXY"])
        env["all_proxy"] = f"socks://127.0.0.1:{proxy.server_address[1]}"
        sent = tickvar_cli(tmp_path, "test-alert", env=env)
    assert (sent.returncode, sent.stdout, sent.stderr) == (0, "Sent to the WeCom webhook.\n", "")
    assert "This is a test." in shown(hook.posts[0])
    assert proxy.names == ["localhost"]


@pytest.mark.parametrize("refused", [True, False], ids=["refused", "no channel"])
def test_the_command_fails_when_no_one_is_told(tmp_path, hook, refused):
    hook.replies = [{"errcode": 45009, "errmsg": "api freq out of limit"}] * 3
    (config := tmp_path / "tickvar.toml").write_text(f'operations.webhook = "{hook.url}"' * refused)
    error = CliRunner().invoke(cli, ["--config", str(config), "test-alert"]).exception
    assert type(error) is (TickvarError if refused else UsageError)
    assert ("errcode 45009" if refused else "Nothing takes alerts") in str(error)
