"""The messages' JSON Schemas. `python -m curvestream.api.schemas docs/schemas` writes them."""

import sys
from functools import cache
from pathlib import Path

import msgspec

from curvestream.messages.incoming import Message
from curvestream.messages.outgoing import (
    AlertMessage,
    CurveMessage,
    LatestMessage,
    RejectMessage,
    StateMessage,
)

# By the last part of the topic's name.
MESSAGES: dict[str, type[msgspec.Struct]] = {
    "quotes": Message,
    "curves": CurveMessage,
    "latest": LatestMessage,
    "states": StateMessage,
    "alerts": AlertMessage,
    "rejects": RejectMessage,
}


@cache
def schema_file(topic: str) -> bytes:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema = dialect | msgspec.json.schema(MESSAGES[topic])
    return msgspec.json.format(msgspec.json.encode(schema)) + b"\n"


if __name__ == "__main__":
    for name in MESSAGES:
        Path(sys.argv[1], f"{name}.json").write_bytes(schema_file(name))
