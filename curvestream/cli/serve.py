"""`curvestream serve`."""

import logging
import os
from typing import Annotated

from cyclopts import Parameter

from curvestream.api.access import Tokens
from curvestream.api.server import run_server
from curvestream.cli.kafka_options import KafkaOptions
from curvestream.cli.logs import log_to_stderr
from curvestream.cli.options import Settings

log = logging.getLogger(__name__)


def serve(
    *,
    port: int = 8000,
    host: str = "127.0.0.1",
    allow_private_webhooks: Annotated[bool, Parameter(negative="")] = False,
    verbose: Annotated[bool, Parameter(negative="")] = False,
    kafka: KafkaOptions = KafkaOptions(),
    settings: Settings = Settings(),
) -> None:
    """Serve the API and the page, and deliver webhooks, until SIGTERM.

    Posted quotes go to Kafka; with no broker, this process computes their results itself.
    With CURVESTREAM_TOKEN set, clients must give it. CURVESTREAM_READ_TOKEN serves viewers.

    For example:

        curvestream serve --port 8080

    Args:
        port: With 0, any free port.
        host: The address to listen on. Anything but loopback needs a token.
        allow_private_webhooks: Deliver to loopback, private and link-local addresses too.
        verbose: Show the logs of the HTTP server and the Kafka client too.
    """
    # There are no flags for tokens, as every user of the machine can read a command line.
    tokens = Tokens(
        os.environ.get("CURVESTREAM_TOKEN") or settings.config.token,
        os.environ.get("CURVESTREAM_READ_TOKEN") or settings.config.read_token,
    )
    cluster = kafka.cluster(settings.config)
    log_to_stderr(verbose)
    with settings.open_store(create=True) as store:
        run_server(
            store,
            settings.markets,
            host=host,
            port=port,
            tokens=tokens,
            cluster=cluster,
            allow_private_webhooks=allow_private_webhooks,
            on_ready=lambda url: log.info("serving %s on %s", store.name, url),
        )
    log.info("stopped")
