"""The page's files, and plotly's from its installed package: read once, compressed and cached."""

import gzip
import re
from functools import cache
from hashlib import blake2b
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, Self

from fastapi import HTTPException, Request, Response

_FOLDER = Path(__file__).with_name("static")
_PLOTLY = files("plotly") / "package_data" / "plotly.min.js"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}

# The hash is that of an empty style element, which plotly fills by script.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self'; "
    "style-src 'self' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_SAFETY = {
    "Content-Security-Policy": _POLICY,
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Asset(NamedTuple):
    content: bytes
    compressed: bytes
    media_type: str
    tag: str
    caching: str

    @classmethod
    def of(cls, content: bytes, suffix: str, caching: str = "no-cache") -> Self:
        tag = f'"{blake2b(content, digest_size=10).hexdigest()}"'
        return cls(content, gzip.compress(content, 6), _TYPES[suffix], tag, caching)

    def response(self, request: Request) -> Response:
        headers = _SAFETY | {"ETag": f"W/{self.tag}", "Cache-Control": self.caching}
        headers["Vary"] = "Accept-Encoding"
        if self.tag in request.headers.get("if-none-match", ""):
            return Response(None, 304, headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            headers["Content-Encoding"] = "gzip"
            return Response(self.compressed, 200, headers, self.media_type)
        return Response(self.content, 200, headers, self.media_type)


def asset(name: str) -> Asset:
    """The name is looked up among the files that there are, and never made into a path."""
    if name == _plotly_name():
        return _plotly()
    if name not in _own():
        raise HTTPException(404, "no such file")
    return _own()[name]


@cache
def _own() -> dict[str, Asset]:
    """Browsers check these at each visit, so an upgrade shows at once."""
    name, map_styles = _plotly_name().encode(), _map_styles_id()
    return {
        path.relative_to(_FOLDER).as_posix(): Asset.of(
            path.read_bytes().replace(b"{plotly}", name).replace(b"{map-styles}", map_styles),
            path.suffix,
        )
        for path in _FOLDER.rglob("*")
        if path.suffix in _TYPES
    }


def _map_styles_id() -> bytes:
    """The id of the element in which plotly puts its styles for maps. Each release has its own."""
    found = re.search(rb'getElementById\("([0-9a-f]{64})"\)', _PLOTLY.read_bytes())
    return found[1] if found else b"map-styles"


@cache
def _plotly_name() -> str:
    return f"plotly-{version('plotly')}.js"


@cache
def _plotly() -> Asset:
    return Asset.of(_PLOTLY.read_bytes(), ".js", "public, max-age=31536000, immutable")
