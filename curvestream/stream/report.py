"""What a piece of work did."""

from collections import Counter
from dataclasses import dataclass, field

from curvestream.messages.validation import Refused


@dataclass
class Report:
    messages: int = 0  # taken, whether or not they changed anything
    quotes_changed: int = 0
    days_closed: int = 0  # days that got their first final curve
    curves_revised: int = 0  # final curves that were corrected or withdrawn
    alerts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by kind and status
    restarts: Counter[str] = field(default_factory=Counter)  # by filter
    ticks: Counter[str] = field(default_factory=Counter)  # by what became of them
    market_ticks: Counter[tuple[str, str]] = field(default_factory=Counter)  # and by market
    deferred_taken: int = 0  # messages that had been stored earlier
    events: Counter[tuple[str, str | None]] = field(default_factory=Counter)  # by type and market
    much_changed_days: Counter[str] = field(default_factory=Counter)  # closed ones, by market
    rejections: list[Refused] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # sentences that the user should see

    def __iadd__(self, other: Report) -> Report:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)
        return self

    def alerts_with(self, status: str) -> int:
        return sum(count for (_, has), count in self.alerts.items() if has == status)
