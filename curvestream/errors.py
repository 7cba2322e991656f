"""The errors that callers can act on."""

from collections.abc import Iterable
from difflib import get_close_matches


class CurvestreamError(Exception):
    """Anything that the command line reports in one line, with no traceback."""


class CurvestreamWarning(UserWarning):
    """A number is in doubt, or a file was not taken quite as it stands."""


class InputError(CurvestreamError, ValueError):
    """A file, argument or setting is wrong; the text names the place and the cause."""


class UnknownName(InputError):
    """A market, method or key that does not exist."""

    def __init__(self, what: str, name: str, known: Iterable[str]) -> None:
        self.what, self.name, self.known = what, name, sorted(known)
        nearest = get_close_matches(name[:100], self.known, n=1)
        more = ", ..." if len(self.known) > 20 else ""
        choices = f"choose from {', '.join(self.known[:20])}{more}"
        hint = f'did you mean "{nearest[0]}"?' if nearest else choices
        super().__init__(f'unknown {what} "{name[:100]}": {hint}')

    def __reduce__(self) -> tuple[type, tuple[str, str, list[str]]]:
        return type(self), (self.what, self.name, self.known)


class NothingThere(InputError):
    """The load, or the quotes, that a correction names do not exist. The text says what does."""


class Rejected(InputError):
    """A message that is refused whole. `reason` is a short code, fit for a metric's label."""

    def __init__(self, reason: str, detail: str, market: str | None = None) -> None:
        self.reason, self.detail, self.market = reason, detail, market
        super().__init__(reason, detail, market)

    def __str__(self) -> str:
        return self.detail


class StoreError(CurvestreamError):
    """The database cannot be used as it is: waiting will not help."""


class Unavailable(CurvestreamError):
    """The server, the database or the broker failed for now. Nothing was skipped, so try again."""
