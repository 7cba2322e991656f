"""Which addresses a webhook may go to. A subscriber must not reach our own network through us."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from ipaddress import IPv6Address, ip_address, ip_network

import httpx

from curvestream.errors import InputError

MOST_SUBSCRIPTIONS = 500

_LONGEST_URL = 2000

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")

# Not on the internet, though `is_global` says so in some versions of Python.
_ALSO_PRIVATE = [
    ip_network(text) for text in ("192.0.0.0/24", "168.63.129.16/32", "2001::/23", "2002::/16")
]

# A thread for each receiver, so that a name server that hangs delays no other.
_LOOKUPS = ThreadPoolExecutor(MOST_SUBSCRIPTIONS, "lookup")


class PrivateAddress(InputError):
    def __init__(self) -> None:
        super().__init__(
            "url: it leads to a loopback, private or link-local address, which needs "
            "--allow-private-webhooks"
        )


def parse_url(text: str) -> httpx.URL:
    """Errors do not repeat the URL: that of a chat channel is a secret."""
    try:
        url = httpx.URL(text)
        url.raw_host.decode().encode("idna")
        sound = url.scheme in ("http", "https") and url.host and url.port != 0
        sound = sound and 0 < (url.port or 80) < 65536 and b"%" not in url.raw_host
    except httpx.InvalidURL, ValueError:
        sound = False
    if not sound or len(text) > _LONGEST_URL or " " in text or not text.isprintable():
        raise InputError(
            f"url: give one such as https://example.com/hook, of up to {_LONGEST_URL:,} characters"
        )
    return url


def is_public(text: str) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        if address.ipv4_mapped or address in _NAT64:
            address = ip_address(address.packed[-4:])
        elif address not in _GLOBAL_UNICAST:
            return False
    special = address.is_multicast or any(address in network for network in _ALSO_PRIVATE)
    return address.is_global and not special


async def addresses_of(url: httpx.URL, allow_private: bool) -> list[str]:
    """Connect to one of these, never to the name: a second lookup could give a private address.

    Raises `PrivateAddress`, or `OSError` if the name is not known.
    """
    loop = asyncio.get_running_loop()
    addresses = await loop.run_in_executor(_LOOKUPS, look_up, url.raw_host.decode())
    if not (allow_private or all(map(is_public, addresses))):
        raise PrivateAddress
    return addresses


def look_up(host: str) -> list[str]:
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(address[0]) for *_, address in found))
