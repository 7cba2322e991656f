"""No test here connects to anything but its own receivers: names go to a resolver of its own."""

import asyncio
import datetime as dt
import shutil
import ssl
import subprocess
from ipaddress import IPv6Address

import pytest
from hypothesis import given
from hypothesis import strategies as st

from curvestream.errors import InputError
from curvestream.storage.webhooks import Delivery, Subscription
from curvestream.stream.webhooks import addresses, attempts
from curvestream.stream.webhooks.addresses import PrivateAddress, addresses_of, is_public, parse_url
from tests.support.needs import lacking
from tests.support.receivers import Receiver

NOW = dt.datetime.now(dt.UTC)


def send(url, allow_private):
    subscription = Subscription("sub", url, None, None, "json", "active", NOW, "whsec_AAAA", 0)
    delivery = Delivery("msg", "sub", None, b"{}", NOW)
    return asyncio.run(attempts.attempt(subscription, delivery, allow_private))


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "127.9.9.9",
        "0.0.0.0",
        "10.1.2.3",
        "172.16.0.1",
        "192.168.1.1",
        "169.254.1.1",
        "100.64.0.1",
        "224.0.0.1",
        "255.255.255.255",
        "192.0.0.192",
        "198.18.0.1",
        "::",
        "::1",
        "fe80::1",
        "fe80::1%eth0",
        "fc00::1",
        "fec0::1",
        "ff0e::1",
        "::10.0.0.1",
        "2002:a00:1::",
        "2001::1",
        "64:ff9b:1::1",
    ],
)
def test_addresses_off_the_internet_are_not_public(address):
    assert not is_public(address)


@pytest.mark.parametrize("address", ["93.184.215.14", "172.32.0.1", "2606:2800:21f::1"])
def test_addresses_on_the_internet_are_public(address):
    assert is_public(address)


@given(st.ip_addresses(v=4) | st.ip_addresses(network="10.0.0.0/8"))
def test_wrapping_an_address_in_ipv6_does_not_change_the_verdict(address):
    for prefix in "::ffff:", "64:ff9b::":
        assert is_public(str(IPv6Address(f"{prefix}{address}"))) == is_public(str(address))


@pytest.mark.parametrize(
    "url",
    [
        *(
            "",
            "example.com/hook",
            "ftp://example.com",
            "file:///etc/hosts",
            "http://",
            "http://a:0",
        ),
        *("http://a:99999", "http://a b/", "http://a/\n", "http://a..b/", "http://[::1"),
        *("http://xn--/", f"http://{'a' * 64}.com", "http://a/" + "x" * 2000, "http://a/\ud800"),
    ],
    ids=lambda url: ascii(url[:20]),
)
def test_what_is_no_web_address_is_refused(url):
    with pytest.raises(InputError, match=r"^url: "):
        parse_url(url)


def test_a_name_is_refused_if_any_of_its_addresses_is_private(monkeypatch):
    monkeypatch.setattr(addresses, "look_up", lambda _: ["93.184.215.14", "10.0.0.1"])
    with pytest.raises(PrivateAddress):
        asyncio.run(addresses_of(parse_url("https://hook.test"), allow_private=False))


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::ffff:127.0.0.1]", "2130706433"])
def test_loopback_is_refused_however_it_is_spelled(host):
    with Receiver() as receiver:
        answer = send(f"http://{host}:{receiver.server_port}", allow_private=False)
        assert "--allow-private-webhooks" in answer.error and not receiver.posts


def test_the_address_that_was_checked_is_the_one_connected_to(monkeypatch):
    """127.0.0.2 plays a public host. Looked up again, the name would lead to 127.0.0.1."""
    answers = iter([["127.0.0.2"], ["127.0.0.1"]])
    monkeypatch.setattr(addresses, "look_up", lambda _: next(answers))
    monkeypatch.setattr(addresses, "is_public", lambda address: address == "127.0.0.2")
    with Receiver() as inside:
        try:
            outside = Receiver(address=("127.0.0.2", inside.server_port))
        except OSError:
            lacking("this system has one loopback address")
        with outside:
            host = f"localhost:{inside.server_port}"
            assert send(f"http://{host}", allow_private=False).error is None
            assert "private" in send(f"http://{host}", allow_private=False).error
        assert [post.headers["host"] for post in outside.posts] == [host] and not inside.posts


def test_neither_a_redirect_nor_a_proxy_is_followed(monkeypatch):
    with Receiver() as elsewhere, Receiver((307, {"Location": elsewhere.url})) as receiver:
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{elsewhere.server_port}")
        monkeypatch.setenv("no_proxy", "")
        answer = send(receiver.url, allow_private=True)
        assert (answer.status, "redirect" in answer.error, elsewhere.posts) == (307, True, [])


def test_over_tls_the_certificate_must_be_that_of_the_name(tmp_path, monkeypatch):
    pem = tmp_path / "hook.pem"
    subprocess.run(
        [
            shutil.which("openssl") or lacking("openssl is not installed"),
            *("req", "-x509", "-nodes", "-newkey", "rsa:2048", "-keyout", pem, "-out", pem),
            *("-subj", "/CN=hook.test", "-addext", "subjectAltName=DNS:hook.test"),
        ],
        check=True,
        capture_output=True,
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    monkeypatch.setattr(addresses, "look_up", lambda _: ["127.0.0.1"])
    monkeypatch.setattr(attempts, "_certificates", lambda: ssl.create_default_context(cafile=pem))
    with Receiver(tls=tls) as receiver:
        port = receiver.server_port
        assert send(f"https://user:p%40ss@hook.test:{port}/a?b=c", True).error is None
        assert send(f"https://other.test:{port}", True).error.startswith("TLS failed")
    (post,) = receiver.posts
    assert (post.path, post.headers["authorization"]) == ("/a?b=c", "Basic dXNlcjpwQHNz")
