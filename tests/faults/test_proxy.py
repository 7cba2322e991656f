"""The proxy cuts as it says, or the faults that rely on it would prove nothing."""

import socket

import pytest

from testbed.proxy import Proxy


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        listening.settimeout(10)
        yield listening


@pytest.fixture
def proxy(listener):
    with Proxy(listener.getsockname()[1]) as entered:
        yield entered


@pytest.fixture
def ends(listener, proxy):
    """The client's and the server's end of a connection through the proxy."""
    client = socket.create_connection(("127.0.0.1", proxy.port), 10)
    with client, listener.accept()[0] as server:
        server.settimeout(10)
        server.sendall(b"hello")
        assert client.recv(10) == b"hello"
        yield client, server


def test_a_silent_proxy_delivers_bytes_and_the_close_only_when_healed(proxy, ends):
    client, server = ends
    proxy.silence()
    client.sendall(b"late")
    client.close()
    server.settimeout(0.3)
    with pytest.raises(TimeoutError):
        server.recv(10)
    proxy.heal()
    server.settimeout(10)
    assert [server.recv(10), server.recv(10)] == [b"late", b""]


def test_a_reset_hits_both_ends_and_new_connections_until_healed(listener, proxy, ends):
    address = "127.0.0.1", proxy.port
    proxy.reset()
    for end in ends:
        with pytest.raises(ConnectionResetError):
            end.recv(10)
    with pytest.raises(ConnectionResetError), socket.create_connection(address, 10) as refused:
        refused.recv(10)
    proxy.heal()
    with socket.create_connection(address, 10) as client, listener.accept()[0] as server:
        client.sendall(b"again")
        assert server.recv(10) == b"again"
