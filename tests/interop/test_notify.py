"""Notifications over TLS, to aiosmtpd and to Python's own web server."""

import email
import email.policy
import json
import socket
import ssl
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from email.message import EmailMessage
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult, Envelope, LoginPassword
from company import Authority
from harness import OPEN, PATIENCE, Site, wait_for

PROGRAM = """PROGRAM Main VAR
{attribute 'alarm' := 'Depósito vacío$R$LBcc: spy@example.org$R$L.$R$Lend'} low : BOOL;
END_VAR END_PROGRAM"""
TITLE = r"north: Depósito vacío\r\nBcc: spy@example.org\r\n.\r\nend"
PASSWORD = "p@ss word+1"


def context_of(authority: Authority) -> ssl.SSLContext:
    identity = authority.issue("server")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(identity.certificate, identity.key)
    return context


def write(site: Site, keys: str) -> None:
    site.write(PROGRAM, f'[[notify]]\nname = "x"\nsite = "north"\n{keys}\n{OPEN}')


def try_out(site: Site, keys: str, **environment: str) -> str:
    write(site, keys)
    ran = subprocess.run(
        [site.binary, "notify", "test"],
        cwd=site.folder,
        env=site.environment | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    assert PASSWORD not in ran.stdout
    assert (ran.returncode == 0) == ("x: sent" in ran.stdout)
    return ran.stdout


class Mailbox:
    def __init__(self) -> None:
        self.mails: list[tuple[list[str], EmailMessage]] = []
        self.logins: list[LoginPassword] = []
        self.port = 0

    def log_in(self, *arguments: object) -> AuthResult:
        login = arguments[-1]
        assert isinstance(login, LoginPassword)
        self.logins.append(login)
        return AuthResult(success=login == (b"gateway", PASSWORD.encode()), handled=False)

    async def handle_RCPT(
        self, _server: object, _session: object, envelope: Envelope, address: str, _options: object
    ) -> str:
        if address.startswith("gone@"):
            return "550 no such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server: object, _session: object, envelope: Envelope) -> str:
        mail = email.message_from_bytes(envelope.original_content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, mail))
        return "250 OK"


@contextmanager
def mail_server(**options: object) -> Iterator[Mailbox]:
    mailbox = Mailbox()
    with socket.create_server(("127.0.0.1", 0)) as free:
        mailbox.port = free.getsockname()[1]
    server = Controller(
        mailbox,
        "127.0.0.1",
        mailbox.port,
        ready_timeout=PATIENCE,
        authenticator=mailbox.log_in,
        auth_require_tls=False,
        **options,
    )
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize(("scheme", "option"), [("smtp", "tls_context"), ("smtps", "ssl_context")])
def test_mail_goes_encrypted_and_its_text_stays_text(site: Site, scheme: str, option: str) -> None:
    root, other = (Authority.make(site.folder, name) for name in ("root", "other"))
    with mail_server(**{option: context_of(root)}) as mailbox:
        server = f'smtp = "{scheme}://127.0.0.1:{mailbox.port}"\nuser = "gateway"\n'
        keys = f'{server}password = "{PASSWORD}"\nto = "grower@farm.example"\nca = "{root.file}"'
        assert "UnknownIssuer" in try_out(site, keys.replace(root.file.name, other.file.name))
        assert not mailbox.logins
        assert "answered 535" in try_out(site, keys.replace(PASSWORD, "wrong"))
        in_url = keys.replace("://", "://gateway:p%40ss%20word+1@").replace("\nuser", "\n#")
        assert try_out(site, in_url.replace("\npassword", "\n#")) == "x: sent\n"

        both = '["gone@farm.example", "Grower <grower@farm.example>"]\nfrom = "north@farm.example"'
        write(site, keys.replace('"grower@farm.example"', both))
        site.start()
        site.run("set", "Main.low", "TRUE")
        wait_for("the mail", lambda: len(mailbox.mails) == 2)
        site.wait_for_log("some of the addresses of x may have missed a message")
    recipients, mail = mailbox.mails[1]
    assert recipients == ["grower@farm.example"]
    assert (mail["Subject"], mail["From"], mail["Bcc"]) == (TITLE, "north@farm.example", None)
    assert mail.get_content().splitlines()[0] == TITLE
    assert mail["Message-ID"].endswith("@farm.example>")


def test_a_server_without_tls_gets_nothing_unless_that_is_asked_for(site: Site) -> None:
    with mail_server() as mailbox:
        keys = f'smtp = "127.0.0.1:{mailbox.port}"\nto = "grower@farm.example"\n'
        assert "STARTTLS" in try_out(site, f'{keys}user = "gateway"\npassword = "{PASSWORD}"')
        assert not mailbox.logins and not mailbox.mails
        assert try_out(site, keys + "tls = false") == "x: sent\n"
        assert "A test from furrow" in mailbox.mails[0][1]["Subject"]


def test_a_webhook_checks_the_server_against_the_system_or_the_site(site: Site) -> None:
    root, other = (Authority.make(site.folder, name) for name in ("root", "other"))
    bodies = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204 if self.path == "/hook" else 307)
            self.send_header("Location", "/hook")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context_of(root).wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        url = f'webhook = "https://127.0.0.1:{server.server_port}/hook"\n'
        system = {"SSL_CERT_FILE": str(root.file)}
        assert "TLS failed" in try_out(site, url)
        assert "TLS failed" in try_out(site, f'{url}ca = "{other.file}"', **system)
        by_name = url.replace("127.0.0.1", "localhost")
        assert "not valid for name" in try_out(site, by_name, **system)
        assert not bodies
        assert try_out(site, url, **system) == "x: sent\n"
        assert try_out(site, f'{url}ca = "{root.file}"') == "x: sent\n"
        assert "answered 307" in try_out(site, url.replace("/hook", "/old"), **system)
        server.shutdown()
    assert [body["event"] for body in bodies] == ["test"] * 3
