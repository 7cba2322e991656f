"""What makes a sound message conflict with what its market already holds."""

from collections.abc import Mapping

from curvestream.engine.memory import MarketMemory
from curvestream.errors import Rejected
from curvestream.messages.day_contents import StoredQuote
from curvestream.messages.incoming import MOST_QUOTES, Message
from curvestream.messages.terms import Terms, new_terms


def check_conflicts(
    memory: MarketMemory,
    terms: Mapping[str, Terms],
    held: Mapping[str, StoredQuote],
    message: Message,
) -> dict[str, Terms]:
    """Raise `Rejected`, or return the bonds' terms that the message adds. `held` is its day."""
    if (load := message.load) and load.id in memory.undone_loads:
        raise Rejected("conflict", f'load: "{load.id}" has been undone')
    if not message.quotes:
        return {}
    has_ids = message.quotes[0].id is not None
    if memory.history and memory.dates.last_date:
        stored_as = memory.history[-1].market.quotes
        if has_ids != (stored_as == "bonds"):
            raise Rejected("conflict", f"market: {message.market} is stored as {stored_as}")
    if len(held) + len(message.quotes) > MOST_QUOTES and not message.replace:
        _check_size(message, held)
    return new_terms(message, terms) if has_ids else {}


def _check_size(message: Message, held: Mapping[str, StoredQuote]) -> None:
    """Refuse a message that would make its day larger than a file's day may be."""
    quotes = {quote.instrument: quote for quote in message.quotes}
    size = len(held.keys() - quotes.keys()) + sum(not q.withdrawn for q in quotes.values())
    if size > max(MOST_QUOTES, len(held)):
        raise Rejected(
            "too_large",
            f"quotes: {message.date} would have {size:,}, and a day holds at most {MOST_QUOTES:,}",
        )
