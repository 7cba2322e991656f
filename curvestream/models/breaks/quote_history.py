"""The quotes of the past year as they were quoted, and the largest moves that each has made."""

import datetime as dt

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from curvestream.arrays import Floats
from curvestream.models.breaks.recent_moves import MONTHS, RECENT_DAYS, month_number
from curvestream.models.jit import kernel

type Singles = NDArray[np.float32]  # half the stored state, and still good to 0.01 bp

WEEK_DAYS = 5
_DAILY_ROWS = RECENT_DAYS + 1
_MOST_INSTRUMENTS = 128
_RECORDS = 12
_TIE_BP = 0.01
_SIZE_BP, _ORDINAL = range(2)


class QuoteHistory(Struct, frozen=True, eq=False):
    """Each of the recent days, and before them the last day of each month. Oldest first.

    A record is a move that no later one has matched. Each instrument has two lists of them, largest
    first: for a day, and for up to a week. A list opens with the first day quoted, as if that had
    been an endless move.
    """

    instruments: tuple[str, ...]  # those of the last day come first
    ordinals: tuple[int, ...]
    rates_pct: Singles  # days × instruments, with NaN for no quote
    records: Singles  # instruments × (a day, a week) × records × (size, ordinal)

    @classmethod
    def blank(cls) -> QuoteHistory:
        return cls((), (), np.empty((0, 0), np.float32), np.empty((0, 2, _RECORDS, 2), np.float32))

    def extended(
        self, date: dt.date, instruments: tuple[str, ...], rates_pct: Floats
    ) -> QuoteHistory:
        if (every := -(-len(instruments) // _MOST_INSTRUMENTS)) > 1:
            instruments, rates_pct = instruments[::every], rates_pct[::every].copy()
        same = self.instruments[: len(instruments)] == instruments
        past = self if same else self._led_by(instruments)
        dropped = past._row_to_drop()
        ordinals = (*past.ordinals[:dropped], *past.ordinals[dropped + 1 :], date.toordinal())
        table = np.empty((len(ordinals), len(past.instruments)), np.float32)
        records = past.records.copy()
        _add_row(table, records, past.rates_pct, dropped, rates_pct, ordinals[-2:][0])
        return QuoteHistory(past.instruments, ordinals, table, records)

    def last_as_large(self, column: int, size_bp: float, days: int) -> tuple[dt.date, bool] | None:
        """The last day with such a move, or else the first day quoted; and whether it is the first.

        None if the move is too small or too slow for the records to tell.
        """
        records = self.records[column, int(days > 1)]
        place = np.sum(records[:, _SIZE_BP] >= max(size_bp - _TIE_BP, _TIE_BP)) - 1
        if days > WEEK_DAYS or not 0 <= place < _RECORDS - 1:
            return None
        return dt.date.fromordinal(int(records[place, _ORDINAL])), bool(place == 0)

    def _row_to_drop(self) -> int:
        """One past the last row, while there is room."""
        row = len(self.ordinals) - _DAILY_ROWS
        if row < 0:
            return len(self.ordinals)
        if month_number(self.ordinals[row]) == month_number(self.ordinals[row + 1]):
            return row
        return 0 if row >= MONTHS else len(self.ordinals)

    def _led_by(self, instruments: tuple[str, ...]) -> QuoteHistory:
        """With these columns first, and without those that have long had no quote."""
        known = {name: column for column, name in enumerate(self.instruments)}
        quoted, new = np.isfinite(self.rates_pct[-_DAILY_ROWS:]).sum(axis=0), set(instruments)
        absent = [name for name, column in known.items() if quoted[column] and name not in new]
        names = (*instruments, *absent)[:_MOST_INSTRUMENTS]
        columns = [known.get(name, -1) for name in names]
        no_rates = np.full((len(self.ordinals), 1), np.nan, np.float32)
        no_records = np.zeros((1, 2, _RECORDS, 2), np.float32)
        rates_pct = np.hstack((self.rates_pct, no_rates)).take(columns, axis=1)
        records = np.concatenate((self.records, no_records))[columns]
        return QuoteHistory(names, self.ordinals, rates_pct, records)


@kernel
def _add_row(
    table: Singles, records: Singles, past: Singles, dropped: int, rates_pct: Floats, ordinal: int
) -> None:
    """Fill `table`, and enter in `records` the moves of the day before, `ordinal`.

    The records lag by a day, so that today's move can be compared with them.
    """
    for row in range(len(table) - 1):
        source = row + (row >= dropped)
        for i in range(table.shape[1]):
            table[row, i] = past[source, i]
    for i in range(table.shape[1]):
        table[-1, i] = rates_pct[i] if i < len(rates_pct) else np.nan
        if len(past) == 0 or np.isnan(past[-1, i]):
            continue
        for span in range(2):
            size_bp = np.inf if records[i, span, 0, _SIZE_BP] == 0 else 0.0
            for days in range(1, min(WEEK_DAYS if span else 1, len(past) - 1) + 1):
                moved_bp = 100.0 * abs(past[-1, i] - past[-1 - days, i])
                if moved_bp > size_bp:  # never, where there was no quote
                    size_bp = moved_bp
            # A move that is smaller than all of a full list is left out: none so small is asked of.
            entered = False
            for place in range(_RECORDS):
                if records[i, span, place, _SIZE_BP] <= size_bp:
                    records[i, span, place, _SIZE_BP] = 0.0 if entered else size_bp
                    records[i, span, place, _ORDINAL] = ordinal
                    entered = True
