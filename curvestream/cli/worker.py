"""`curvestream worker`."""

import gc
import logging
import os
import signal
import sys
from typing import Annotated

from cyclopts import Parameter

from curvestream.cli.kafka_options import KafkaOptions
from curvestream.cli.logs import log_to_stderr
from curvestream.cli.options import Settings
from curvestream.errors import InputError
from curvestream.stream.kafka.watchdog import Watchdog
from curvestream.stream.metrics_server import serve_metrics

log = logging.getLogger(__name__)

_STOP_SIGNALS = signal.SIGTERM, signal.SIGINT
_STOPPING_S = 20  # a batch that takes longer is left to roll back
# A tick waits its turn at the interpreter: by default for up to 5 ms for each busy thread.
_SWITCH_S = 0.001
_COLLECT_AFTER = 20_000, 20, 50  # ticks make few cycles, and each collection stops every thread


def worker(
    *,
    metrics_port: int | None = None,
    metrics_host: str = "127.0.0.1",
    accept_loss: Annotated[bool, Parameter(negative="")] = False,
    verbose: Annotated[bool, Parameter(negative="")] = False,
    kafka: KafkaOptions = KafkaOptions(),
    settings: Settings = Settings(),
) -> None:
    """Process the quotes that arrive on Kafka, until SIGTERM. Start more to share the markets.

    For example:

        curvestream worker --kafka localhost:9092 --db postgresql://localhost/curves

    Args:
        metrics_port: Serve /metrics and /healthz on this port.
        metrics_host: The address at which to serve them.
        accept_loss: Go on when Kafka has deleted quotes that were never read.
        verbose: Show the logs of Faust and the Kafka clients too.
    """
    cluster = kafka.cluster(settings.config)
    if cluster is None:
        raise InputError("a worker needs brokers: give --kafka HOST:PORT, or CURVESTREAM_KAFKA")
    topics = cluster.quotes_topics(settings.markets)
    log_to_stderr(verbose)
    watchdog = Watchdog()
    with serve_metrics(metrics_port, metrics_host, watchdog.trouble):
        for number in _STOP_SIGNALS:  # nothing is open yet, and the compiler cannot be interrupted
            signal.signal(number, lambda *_: os._exit(0))
        log.info("starting on %s at %s", ", ".join(topics), cluster.brokers)
        from curvestream.engine.live.ticks import warm_up_live
        from curvestream.stream.kafka.worker import work

        warm_up_live()
        gc.freeze()  # or a full collection would stop every thread to scan the libraries
        gc.set_threshold(*_COLLECT_AFTER)
        sys.setswitchinterval(_SWITCH_S)
        signals = []
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda received, _: signals.append(received))
        working = watchdog.start(
            lambda: work(settings.db_url, settings.markets, cluster, watchdog, accept_loss)
        )
        while not signals and not watchdog.stopping.wait(0.1):
            pass
        watchdog.stopping.set()
        working.join(_STOPPING_S)
    if watchdog.failure:
        raise watchdog.failure
    log.info("stopped")
