"""What reading found besides quotes, for the closing summary."""

import datetime as dt
import re
import shlex
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from curvestream.errors import InputError

_MOST_SHOWN = 10
_LONGEST_CELL = 60


@dataclass
class Findings:
    skip_bad: bool = False
    understood: list[str] = field(default_factory=list)  # a line for each table
    notes: dict[str, None] = field(default_factory=dict)  # an ordered set
    left_out: Counter[str] = field(default_factory=Counter)  # sound, but of no use to a curve
    problems: list[str] = field(default_factory=list)
    notionals: dict[tuple[dt.date, str], float] = field(default_factory=dict)  # of bonds to value

    def note(self, text: str) -> None:
        self.notes[text] = None

    def problem(self, place: str, line: int, text: str) -> None:
        """A bad cell or row. Reading goes on, so that one run shows several."""
        self.problems.append(f"{place}, line {line}: {text}")
        if len(self.problems) > _MOST_SHOWN:
            self.refuse_problems()

    def lines(self) -> list[str]:
        lines = [f"note: {note}" for note in self.notes]
        lines += [f"skipped: {problem}" for problem in self.problems]
        counts = [f"{count:,} {reason}" for reason, count in self.left_out.most_common()]
        return [*lines, f"left out: {', '.join(counts)}"] if counts else lines

    def refuse_problems(self) -> None:
        if self.problems and not self.skip_bad:
            more = ["and more."] if len(self.problems) > _MOST_SHOWN else []
            advice = "Nothing was taken. --skip-bad takes the rest and lists what it leaves."
            raise InputError("\n".join([*self.problems[:_MOST_SHOWN], *more, advice]))


def quoted(cell: str) -> str:
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in cell[:_LONGEST_CELL])
    return f'"{shown}"' if len(cell) <= _LONGEST_CELL else f'"{shown}…"'


def listed(cells: Iterable[str], most: int = 8) -> str:
    """The distinct cells, quoted, and how many more there are."""
    distinct = [cell for cell in dict.fromkeys(cells) if cell]
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(map(quoted, distinct[:most])) + more


def flag(name: str, left: str, right: str) -> str:
    """A flag that takes a pair, quoted so that it can be pasted into a shell."""
    pair = "".join(c if c.isprintable() else "?" for c in f"{left[:300]}={right[:300]}")
    is_safe = re.fullmatch(r"[-=.\w]+", pair)  # shlex would quote every letter beyond ASCII
    return f"{name} {pair if is_safe else shlex.quote(pair)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
