"""One of two workers loses its network path to a server, while the other keeps its own."""

import time
from itertools import cycle, islice
from urllib.parse import urlsplit

from testbed.proxy import Proxy
from tests.faults.outages import wait_for_shares

# Every cut outlasts the group's session of 10 s. One outlasts the database's time-outs too.
_CUTS = [(Proxy.silence, 12), (Proxy.reset, 12), (Proxy.silence, 40), (Proxy.reset, 12)]


def cut_database(trial, times):
    """The worker stays in its group, so its markets may wait until the cut is healed."""
    url = urlsplit(trial.db_url)
    proxy = trial.enter_context(Proxy(url.port))
    netloc = f"{url.netloc.rpartition(':')[0]}:{proxy.port}"
    worker = trial.worker(CURVESTREAM_DB=url._replace(netloc=netloc).geturl())
    _cut(trial, times, proxy, worker, taken_over=False)


def cut_broker(trial, times):
    """The other worker must finish all the work during the cut. It needs a `BrokerForProxy`."""
    proxy = trial.enter_context(Proxy(trial.broker.hidden_port, trial.broker.proxy_port))
    worker = trial.worker(CURVESTREAM_KAFKA=f"127.0.0.1:{proxy.port}")
    _cut(trial, times, proxy, worker, taken_over=True)


def _cut(trial, times, proxy, worker, taken_over):
    workers = trial.running(2)
    (other,) = set(workers) - {worker}
    wait_for_shares(workers)
    for cut, seconds in islice(cycle(_CUTS), times):
        trial.burst()
        assert proxy.connections, "the worker does not use the proxy"
        cut(proxy)
        heal_at = time.monotonic() + seconds
        trial.feed(100)
        if taken_over:
            wait_for_shares([other])
            trial.settle()
        time.sleep(max(heal_at - time.monotonic(), 0))
        trial.feed(100)
        proxy.heal()
        trial.feed(100)
        trial.settle()
        assert trial.running(2) == workers, "a worker did not live through it"
        wait_for_shares(workers)
        trial.counts[f"cuts by {cut.__name__}"] += 1
    assert worker.stop() == 0
