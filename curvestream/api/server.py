"""Starting and stopping the server: its socket, its background work and its signals."""

import asyncio
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

import uvicorn
from anyio.to_thread import current_default_thread_limiter

from curvestream.api.access import Tokens, is_loopback
from curvestream.api.app import build_app
from curvestream.api.broadcast import Broadcast
from curvestream.api.cache import AnswerCache
from curvestream.api.limits import STALLED_CLIENT_SECONDS
from curvestream.api.service import Service
from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.storage.store import Store
from curvestream.stream.background import every
from curvestream.stream.destinations import EmbeddedDestination, KafkaDestination
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.metrics import market_gauges
from curvestream.stream.posting import PostDestination, PostHandler
from curvestream.stream.upkeep import TIDY_EVERY_SECONDS, tidy
from curvestream.stream.webhooks.dispatch import dispatch
from curvestream.stream.webhooks.sender import POLL_S, WebhookSender

_NO_TOKENS = Tokens()
# With the heavy queues' threads, fewer than the store's connections: reads must not starve posts.
_READING_THREADS = 5
_STOPPING_S = 5
_OPEN_FILES = 8192


def run_server(
    store: Store,
    markets: Markets,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    tokens: Tokens = _NO_TOKENS,
    cluster: Cluster | None = None,
    allow_private_webhooks: bool = False,
    on_ready: Callable[[str], object] = lambda url: None,
    stop: threading.Event | None = None,
) -> None:
    """Serve until SIGINT or SIGTERM, or until `stop` is set. Port 0 takes any free port.

    `on_ready` gets the address once it answers. It runs in a thread, and may take its time.
    """
    if not (tokens or is_loopback(host)):
        raise InputError(f"--host: listening on {host} needs a token: set CURVESTREAM_TOKEN")
    _allow_many_sockets()
    stopping = threading.Event()
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        stack.enter_context(market_gauges(store))
        known = KnownMarkets(store, markets)
        known.read()
        destination: PostDestination
        if cluster is None:
            destination = EmbeddedDestination(store, markets, stopping)
        else:
            destination = stack.enter_context(closing(KafkaDestination(cluster, known)))
        stack.callback(stopping.set)
        every(TIDY_EVERY_SECONDS, "Tidying", lambda: tidy(store), stopping)
        every(POLL_S, "Queueing webhooks", lambda: dispatch(store), stopping)
        posting = PostHandler(store, known, destination, stopping)
        cache = stack.enter_context(closing(AnswerCache(store)))
        service = Service(store, markets, posting, Broadcast(store), cache, allow_private_webhooks)
        server = _Server(service, tokens, lambda: on_ready(_url(listener)), stop)
        server.run([listener])


class _Server(uvicorn.Server):
    def __init__(
        self,
        service: Service,
        tokens: Tokens,
        on_ready: Callable[[], object],
        stop: threading.Event | None,
    ) -> None:
        config = uvicorn.Config(
            build_app(service, tokens),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_STOPPING_S,
        )
        super().__init__(config)
        self._service, self._on_ready, self._stop = service, on_ready, stop or threading.Event()
        self._webhooks = WebhookSender(service.store, service.allow_private_webhooks)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        current_default_thread_limiter().total_tokens = _READING_THREADS
        await super().startup(sockets)
        self._delivering = asyncio.create_task(self._webhooks.run())
        threading.Thread(target=self._on_ready, name="ready", daemon=True).start()

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stop.is_set()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.broadcast.close()
        self._webhooks.stop()
        await super().shutdown(sockets)
        await asyncio.wait([self._delivering], timeout=_STOPPING_S)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """A signal is an ordinary stop: uvicorn's own handler would raise it again afterwards."""
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in signal.SIGINT, signal.SIGTERM:
                    former = signal.signal(number, lambda *_: self._stop.set())
                    stack.callback(signal.signal, number, former)
            yield


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not 0 <= port <= 65535:
        raise InputError("--port: a port is 0 to 65535")
    # With the protocol named, asyncio turns off Nagle's delay on each connection.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "linux":  # the kernel then drops a client that has stopped reading
            stalled_ms = int(1000 * STALLED_CLIENT_SECONDS)
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, stalled_ms)
        listener.bind((host, port))
        listener.listen()
    except (OSError, TypeError) as error:
        listener.close()
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"--port: cannot listen on {host}:{port}: {cause}") from None
    return listener


def _url(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _allow_many_sockets() -> None:
    """The usual limit of 1,024 open files is less than the listeners and webhooks may need."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
