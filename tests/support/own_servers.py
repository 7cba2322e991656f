"""Servers that a test may stop or set up in its own way. They run natively, never in Docker."""

import os
import shutil
import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from ops.services.broker import Broker
from ops.services.daemon import free_port
from ops.services.database import Database
from tests.support.needs import lacking

USERNAME, RESTRICTED, PASSWORD = "quant", "intern", "correct-horse"


def need_programs(*names, root=False):
    if missing := [name for name in names if not shutil.which(name)]:
        lacking(f"a server of the test's own needs {', '.join(missing)}")
    if root and os.geteuid():
        lacking("a database of the test's own needs root")


@contextmanager
def own_servers(disk_mb=None, make_broker=Broker):
    """A broker and a database."""
    name = f"own-{uuid.uuid4().hex[:8]}"
    with ExitStack() as stack:
        servers = make_broker(name), Database(name, disk_mb=disk_mb)
        for server in servers:
            stack.callback(server.remove)
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda server: server.start(), servers))
        yield servers


class BrokerForProxy(Broker):
    """Clients of its listener on `hidden_port` are told to connect to `proxy_port` instead.

    A Kafka client goes wherever the broker tells it, so it would otherwise bypass a proxy.
    """

    def __init__(self, name):
        self.hidden_port, self.proxy_port = free_port(), free_port()
        listeners = {"PROXIED": ("PLAINTEXT", self.hidden_port)}
        super().__init__(name, listeners=listeners, advertised={"PROXIED": self.proxy_port})


def make_certificate(folder, name):
    """A self-signed certificate for loopback in `name`.crt, with its key in `name`.key."""
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1"
    )
    files = f"-subj /CN={name} -keyout {name}.key -out {name}.crt"
    subprocess.run(f"{request} {files}".split(), cwd=folder, check=True, capture_output=True)
    return folder / f"{name}.crt", folder / f"{name}.key"


@contextmanager
def secured_broker(folder):
    """Addresses by listener: `plain`; `sasl`, over TLS; `mutual`, which wants `client.crt`.

    It enforces ACLs, which only `RESTRICTED` needs, and creates any topic that a client asks for.
    """
    certificate, key = make_certificate(folder, "broker")
    (folder / "broker.pem").write_text(key.read_text() + certificate.read_text())
    modules = "org.apache.kafka.common.security"
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": make_certificate(folder, "client")[0],
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "listener.name.sasl.plain.sasl.jaas.config": (
            f'{modules}.plain.PlainLoginModule required user_{USERNAME}="{PASSWORD}" '
            f'user_{RESTRICTED}="{PASSWORD}";'
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": f"User:ANONYMOUS;User:CN=client;User:{USERNAME}",
        "auto.create.topics.enable": "true",
    }
    users = []
    for scram in "SCRAM-SHA-256", "SCRAM-SHA-512":
        name = f"listener.name.sasl.{scram.lower()}.sasl.jaas.config"
        settings[name] = f"{modules}.scram.ScramLoginModule required;"
        users += ["--add-scram", f"{scram}=[name={USERNAME},password={PASSWORD}]"]
    listeners = {"SASL": ("SASL_SSL", free_port()), "MUTUAL": ("SSL", free_port())}
    broker = Broker(f"secured-{uuid.uuid4().hex[:8]}", settings=settings, listeners=listeners)
    try:
        broker.start(*users)
        secured = {name.lower(): f"127.0.0.1:{port}" for name, (_, port) in listeners.items()}
        yield secured | {"plain": broker.address}
    finally:
        broker.remove()
