"""kafka-python's clients, with their faults in flushing and closing corrected.

This is the only module that uses that library's private names.
"""

import logging
from contextlib import suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaProducer, errors

CONNECTION_LOG = logging.getLogger("kafka.net.manager")


class AdminClient(KafkaAdminClient):  # type: ignore[misc]
    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except errors.KafkaError:
            self._closed = False  # or `close` does nothing
            self.close()
            raise


class ProducerClient(KafkaProducer):  # type: ignore[misc]
    def flush(self, timeout: float | None = None) -> None:
        """The client splits a batch that is too large for its topic, which breaks its own flush."""
        while True:
            with suppress(errors.UnknownError):
                super().flush(timeout)
                return

    def abort(self) -> None:
        """Close, and drop what is unsent. `close` alone raises, and then goes on sending."""
        self._sender.force_close()
        with suppress(errors.KafkaError):
            self.close(timeout=1)
        self._closed = True  # or it tries again when it is collected, and prints the failure
