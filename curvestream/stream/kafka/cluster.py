"""Where Kafka is, how to log in, and what our topics are called. No client is imported here."""

import re
import ssl
from dataclasses import dataclass, field
from typing import Any

from curvestream.errors import InputError, Unavailable
from curvestream.markets.config import Markets
from curvestream.messages.outgoing import TOPIC_SUFFIXES

DEFAULT_PREFIX = "curvestream"
SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?", re.ASCII)
_PREFIX = re.compile(r"[\w.-]{1,200}", re.ASCII)


class AccessDenied(Unavailable):
    """An ACL is missing. A worker waits for it, and fails its health probe meanwhile."""


@dataclass(frozen=True)
class Login:
    mechanism: str
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Cluster:
    brokers: str
    prefix: str = DEFAULT_PREFIX
    tls: ssl.SSLContext | None = None
    login: Login | None = None

    def __post_init__(self) -> None:
        for address in self.brokers.split(","):
            found = _ADDRESS.fullmatch(address.strip())
            if not found or not 0 < int(found[1] or 9092) < 65536:
                # The text is not repeated: a URL may hold a password.
                raise InputError("--kafka: give brokers as host:port, with commas between them")
        if not _PREFIX.fullmatch(self.prefix):
            raise InputError("--topic-prefix: use up to 200 letters, digits, dots, _ and -")

    def quotes_topic(self, markets: Markets, name: str | None = None) -> str:
        """The topic of a market's quotes; the common one for a market that is not known."""
        market = markets.get(name or "")
        topic = market.topic if market else None
        # The store cannot refuse such a topic, since it does not know the prefix.
        return topic if topic and not self._carries_results(topic) else f"{self.prefix}.quotes"

    def quotes_topics(self, markets: Markets) -> list[str]:
        """Those of the markets, and any others that the config names."""
        topics = {market.topic for market in markets.config.values() if market.topic}
        if both := [topic for topic in topics if self._carries_results(topic)]:
            raise InputError(f"topic: {min(both)} carries results, so it cannot carry quotes")
        return sorted(topics | {self.quotes_topic(markets, name) for name in [None, *markets]})

    def _carries_results(self, topic: str) -> bool:
        return topic in (*self.outgoing_topics().values(), self.latest_topic)

    @property
    def latest_topic(self) -> str:
        return f"{self.prefix}.latest"

    def outgoing_topics(self) -> dict[str, str]:
        """By the type of event."""
        return {kind: f"{self.prefix}.{suffix}" for kind, suffix in TOPIC_SUFFIXES.items()}

    def denied(self, operation: str, resource: str) -> AccessDenied:
        who = f'"{self.login.username}"' if self.login else "this client"
        needs = f"{who} needs an ACL for {operation} on {resource}"
        return AccessDenied(f"Kafka at {self.brokers} denies access: {needs}")

    def client_settings(self) -> dict[str, Any]:
        """The arguments that kafka-python's and aiokafka's clients have in common."""
        transport = "SSL" if self.tls else "PLAINTEXT"
        settings = {
            "bootstrap_servers": [address.strip() for address in self.brokers.split(",")],
            "client_id": "curvestream",
            "security_protocol": f"SASL_{transport}" if self.login else transport,
            "ssl_context": self.tls,
        }
        if self.login:
            settings["sasl_mechanism"] = self.login.mechanism
            settings["sasl_plain_username"] = self.login.username
            settings["sasl_plain_password"] = self.login.password
        return settings
