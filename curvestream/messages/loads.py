"""Messages as one load, which `undo` can take back."""

import secrets
from collections.abc import Sequence

from msgspec.structs import replace

from curvestream.messages.incoming import LONGEST_WHAT, Load, Message
from curvestream.messages.validation import Refused

_LETTERS = "abcdefghjkmnpqrstuvwxyz"  # none that looks like a digit
_ID_LENGTH = 8


def start_load(what: str, routine: bool = False) -> Load:
    """A new load. Its id is random, as a sender to Kafka has no store to ask for a number."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in what)
    if len(text) > LONGEST_WHAT:
        text = text[: LONGEST_WHAT - 3] + "..."
    return Load("".join(secrets.choice(_LETTERS) for _ in range(_ID_LENGTH)), text, routine)


def in_load(
    load: Load, messages: Sequence[Message | Refused], replacing: bool = False
) -> list[Message | Refused]:
    """The messages, marked. With `replacing`, together they replace each day that they quote."""
    marked: list[Message | Refused] = []
    replaced = set()
    for message in messages:
        if isinstance(message, Message) and message.undo is None:
            day = message.market, message.date
            if replacing and message.quotes and message.time is None and day not in replaced:
                replaced.add(day)
                message = replace(message, replace=True)
            message = replace(message, load=load)
        marked.append(message)
    return marked
