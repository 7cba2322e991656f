"""Turns kafka-python's errors into ours, and names their cause."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from kafka import errors

from curvestream.errors import InputError, Unavailable
from curvestream.stream.kafka.clients import CONNECTION_LOG
from curvestream.stream.kafka.cluster import AccessDenied, Cluster

TIMEOUT_S = 10  # how long a broker may stay silent before it counts as down

TIMEOUTS = {"bootstrap_timeout_ms": TIMEOUT_S * 1000, "reconnect_backoff_max_ms": 1000}

_HUNG_UP = "socket disconnected"
_HINTS = {
    "CERTIFICATE_VERIFY_FAILED": "see --kafka-ca-file",
    "WRONG_VERSION_NUMBER": "that port does not speak TLS",
    _HUNG_UP: "does that port need --kafka-tls or --kafka-sasl?",
}
_BAD_LOGIN = errors.SaslAuthenticationFailedError, errors.UnsupportedSaslMechanismError
_TIMED_OUT = errors.KafkaTimeoutError, errors.RequestTimedOutError
_BAD_RECORD = (
    errors.InvalidRecordError,
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
)


class RecordRefused(Unavailable):
    """This record can never be sent as it is, although others may be."""


class _ConnectionErrors(logging.Handler):
    """The client raises a bare time-out; why it could not connect is only in its log."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._latest: deque[tuple[float, Exception]] = deque(maxlen=20)

    def emit(self, record: logging.LogRecord) -> None:
        for cause in record.args or ():
            if isinstance(cause, Exception) and not isinstance(cause, _TIMED_OUT):
                self._latest.append((time.monotonic(), cause))

    def since(self, moment: float) -> list[Exception]:
        return [cause for at, cause in self._latest.copy() if at >= moment]


_connection_errors = _ConnectionErrors()
CONNECTION_LOG.addHandler(_connection_errors)


@contextmanager
def translated_errors(cluster: Cluster) -> Iterator[None]:
    """Raise `InputError` for a login that is refused, and else `Unavailable`."""
    began = time.monotonic()
    try:
        yield
    except _BAD_RECORD as error:
        raise RecordRefused(f"Kafka at {cluster.brokers} refused a message: {error}") from None
    except errors.AuthorizationError as error:
        raise AccessDenied(f"Kafka at {cluster.brokers} denies access: {error}") from None
    # The client raises ValueError for a topic that has just been deleted.
    except (errors.KafkaError, OSError, ValueError) as error:
        silent = isinstance(error, _TIMED_OUT)
        causes = (silent and _connection_errors.since(began)) or [error]
        where = f"Kafka at {cluster.brokers}"
        if cluster.login and _login_refused(cluster, causes):
            who = f'"{cluster.login.username}" with {cluster.login.mechanism}'
            raise InputError(f"{where} refused the login of {who}") from None
        cause = str(causes[-1])[:300]
        hint = "".join(f" ({hint})" for sign, hint in _HINTS.items() if sign in cause)
        verb = "does not answer" if silent else "failed"
        raise Unavailable(f"{where} {verb}: {cause}{hint}") from None


def _login_refused(cluster: Cluster, causes: Sequence[Exception]) -> bool:
    if any(isinstance(cause, _BAD_LOGIN) for cause in causes):
        return True
    if _HUNG_UP not in str(causes[-1]):
        return False
    # kafka-python drops a refusal that arrives together with the hang-up; aiokafka reads it.
    from curvestream.stream.kafka.consumer import refuses_login

    return asyncio.run(refuses_login(cluster, TIMEOUT_S))
