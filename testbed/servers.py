"""`curvestream serve` as a real process on a free loopback port, and a client of its events."""

import json
import os
import re
import threading
from contextlib import contextmanager
from itertools import count

import httpx

from testbed.deployments import PATIENCE_S, Process, wait_for

_NUMBERS = count()


class Server(Process):
    """`url` is its address, and `http` a client of it that gives the token, if one is set."""

    def __init__(self, db_url, folder, *flags, config="", port=0, **environment):
        name = f"serve-{next(_NUMBERS)}"
        (folder / f"{name}.toml").write_text(config, encoding="utf-8")
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("CURVESTREAM_")}
        own = {"CURVESTREAM_DB": db_url, "CURVESTREAM_CONFIG": str(folder / f"{name}.toml")}
        arguments = "serve", "--port", port, *flags
        super().__init__(arguments, folder / f"{name}.log", inherited | own | environment)
        self._token, self.http = environment.get("CURVESTREAM_TOKEN"), None

    def __enter__(self):
        try:
            self.url = wait_for(self._address, "the server to listen")
        except BaseException:
            self.kill()
            raise
        self.http = client_of(self.url, self._token)
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def ready(self):
        """Wait for the kernels, after which a post's results can be read at once."""
        wait_for(lambda: self.http.get("/readyz").is_success, "the server to be ready")
        return self

    def _address(self):
        assert self.child.poll() is None, self.output()
        found = re.search(r"serving .* on (http://\S+)\n", self.output())
        return found and found[1]


@contextmanager
def serve_in_thread(store, markets, wait=True, **options):
    """A client of the same server inside this process, which saves a second or two of imports."""
    from curvestream.api.server import run_server

    urls, stop = [], threading.Event()
    options |= {"port": 0, "on_ready": urls.append, "stop": stop}
    thread = threading.Thread(target=run_server, args=(store, markets), kwargs=options)
    thread.start()
    try:
        wait_for(lambda: urls or not thread.is_alive(), "the server to listen")
        tokens = options.get("tokens")
        with client_of(urls[0], tokens and tokens.full) as http:
            if wait:
                wait_for(lambda: http.get("/readyz").is_success, "the server to be ready")
            yield http
    finally:
        stop.set()
        thread.join()


def client_of(url, token=None):
    return httpx.Client(
        base_url=url,
        headers={"Authorization": f"Bearer {token}"} if token else {},
        timeout=PATIENCE_S,
        trust_env=False,
        verify=False,  # it speaks plain HTTP, and loading the certificates takes time
        limits=httpx.Limits(max_connections=None),
    )


@contextmanager
def listen(http, after=None, **parameters):
    """An iterator of the messages on `/v1/events`, which is connected once this is entered."""
    headers = {} if after is None else {"Last-Event-ID": str(after)}
    with http.stream("GET", "/v1/events", params=parameters, headers=headers) as response:
        assert response.status_code == 200, response.read()
        yield _messages(response.iter_lines())


def _messages(lines):
    quiet = 0
    for line in lines:
        quiet = quiet + 1 if line.startswith(":") else quiet
        assert quiet < 12, "no event came for two minutes"
        if line.startswith("data: "):
            yield json.loads(line.removeprefix("data: "))
