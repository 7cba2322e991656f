"""A market's state as bytes, without loss: a format number, then MessagePack."""

from typing import Any

import msgspec
import numpy as np

from curvestream.engine.step import MarketState

# Raise it when a state's meaning changes. A state in another format is not read: the market is
# replayed from its quotes instead, and what it has published stays as it is.
FORMAT = 3

_ARRAY = 1


def _pack_array(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    parts = value.dtype.str, value.shape, value.tobytes()
    return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))


def _unpack_array(code: int, data: memoryview) -> Any:
    dtype, shape, content = msgspec.msgpack.decode(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_pack_array)
_DECODER = msgspec.msgpack.Decoder(
    MarketState, ext_hook=_unpack_array, dec_hook=lambda kind, array: array
)


def pack(state: MarketState) -> bytes:
    return bytes([FORMAT]) + _ENCODER.encode(state)


def unpack(stored: bytes) -> MarketState | None:
    """None for a state that this version cannot read."""
    try:
        return _DECODER.decode(stored[1:]) if stored[:1] == bytes([FORMAT]) else None
    except msgspec.DecodeError, ValueError, TypeError:
        return None
