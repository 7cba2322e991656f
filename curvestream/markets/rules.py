"""A user's rule: a series, and the level or the move of it that is worth an alert."""

import math

from msgspec import Struct

from curvestream.conventions.series import EXAMPLES, Series, parse_series
from curvestream.errors import InputError

_LONGEST_NAME = 100


class Rule(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """`watch` is a series. Give one of `above_pct`, `below_pct` and `move_bp`."""

    name: str
    watch: str = ""
    above_pct: float | None = None
    below_pct: float | None = None
    move_bp: float | None = None  # either way, since the last close

    def __post_init__(self) -> None:
        if not (self.name.strip() and len(self.name) <= _LONGEST_NAME and self.name.isprintable()):
            raise InputError(f"a rule's name is 1 to {_LONGEST_NAME} printable characters")
        rule = f'rule "{self.name}"'
        if not self.watch.strip():
            raise InputError(f"{rule} names no series: give watch, such as {EXAMPLES}")
        try:
            parse_series(self.watch)
        except InputError as error:
            raise InputError(f"{rule}: watch: {error}") from None
        limits = [x for x in (self.above_pct, self.below_pct, self.move_bp) if x is not None]
        if len(limits) != 1:
            raise InputError(f"{rule} needs one of above_pct, below_pct and move_bp, and no more")
        if not math.isfinite(limits[0]):
            raise InputError(f"{rule}: {limits[0]} is not a finite number")
        if self.move_bp is not None and self.move_bp <= 0:
            raise InputError(f"{rule}: move_bp must be above 0; it counts either way")

    @property
    def series(self) -> Series:
        return parse_series(self.watch)

    @property
    def level_pct(self) -> float:
        """That of a rule with `above_pct` or `below_pct`."""
        return self.above_pct or self.below_pct or 0.0
