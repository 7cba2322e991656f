"""One day's curve, read by years, tenors and dates."""

import datetime as dt
from collections.abc import Callable, Iterable
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np
import pandas as pd

from curvestream.analytics.curve_points import CurvePoints, curve_points
from curvestream.arrays import Floats
from curvestream.client.arguments import shown
from curvestream.client.places import Maturity, years_at
from curvestream.conventions.usual_tenors import USUAL_TENORS
from curvestream.errors import InputError, UnknownName
from curvestream.instruments.table import instrument_on
from curvestream.models.day_curve import Quality
from curvestream.models.zero_curve import ZeroCurve
from curvestream.views.nodes import CurveNodes, nodes_of_message
lazy from curvestream.client.drawing import curve_html
lazy from curvestream.client.quantlib import discount_curve

CurveMeasure = Literal["quoted", "zero", "forward", "par", "discount"]

_SHIFT_PCT = 0.01


class Band(NamedTuple):
    lower: Any
    upper: Any


class YieldCurve:
    """A market's curve on one day, which needs no connection once it is made.

    Each method takes years, a tenor or a date, or any array of them. It answers one with a float,
    a Series with a Series, and any other array with a numpy array. Rates are in percent.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder, curvestream.connect(f"{folder}/a.db") as desk:
    ...     _ = desk.ingest("examples/rates.csv", market="par", end="2022-01-04")
    ...     curve = desk.curve("par")
    >>> curve.par(["2Y", 10, "2052-01-04"]).round(2).tolist()
    [3.58, 4.22, 4.45]
    """

    market: str
    date: dt.date
    method: str
    status: str  # provisional or final
    quality: Quality
    set_aside: tuple[str, ...]  # the instruments whose quotes did not count
    revision: int  # 0 for a live curve that went out before it was stored
    published_at: dt.datetime
    quoted_at: dt.datetime | None  # the time of the newest tick that counted
    thin: bool  # the day closed without most of its market's usual quotes

    def __init__(self, nodes: CurveNodes) -> None:
        self.market, self.date, self.method = nodes.market, nodes.date, nodes.method
        self.status, self.quality, self.revision = nodes.status, nodes.quality, nodes.revision
        self.set_aside = tuple(outlier.instrument for outlier in nodes.set_aside)
        self.published_at, self.quoted_at = nodes.published_at, nodes.quoted_at
        self.thin = nodes.thin
        self._nodes, self._instrument = nodes, instrument_on(nodes.conventions, nodes.date)
        arrays = nodes.years, nodes.zero_pct, nodes.forward_pct, nodes.stderr_bp
        self._curve = ZeroCurve(*np.array(arrays, float))

    @classmethod
    def from_message(cls, message: bytes | str) -> YieldCurve:
        """The curve in a message of the `latest` or the `curves` topic, or of the event stream."""
        return cls(nodes_of_message(message))

    def years(self, at: Maturity) -> Any:
        """Time as this curve counts it. A swap's tenor stands at its end date."""
        return self._read(lambda years: years, at)

    def discount(self, at: Maturity) -> Any:
        """The value on the curve's date of 1 paid then."""
        return self._read(self._curve.discount, at)

    def zero(self, at: Maturity) -> Any:
        """The continuously compounded zero rate."""
        return self._read(self._curve.zero, at)

    def forward(self, start: Maturity, end: Maturity | None = None) -> Any:
        """The continuously compounded rate from `start` to `end`; with no end, at that instant."""
        if end is None:
            return self._read(self._curve.forward, start)
        return self._read(self._forward_pct, start, end)

    def par(self, at: Maturity) -> Any:
        """The par rate: semiannual, unless the market quotes annual par yields or swaps."""
        return self._read(lambda years: self._points(years).par_pct, at)

    def quoted(self, at: Maturity) -> Any:
        """The rate in the market's own convention."""
        return self._read(lambda years: self._points(years).quoted_pct, at)

    def stderr_bp(self, at: Maturity) -> Any:
        """The standard error of `quoted`, as a forecast of a quote there."""
        return self._read(self._curve.stderr, at)

    def band(
        self, of: CurveMeasure, at: Maturity, end: Maturity | None = None, *, coverage: float = 0.95
    ) -> Band:
        """The interval around "quoted", "zero", "par", "discount", or "forward" up to `end`.

        Only the quoted rate's error is measured. The others' is that of the parallel shift which
        would cause it, and a forward's takes the errors at its two ends as independent.
        """
        if not (isinstance(coverage, float) and 0 < coverage < 1):
            raise InputError(f"coverage: {shown(coverage)} is not between 0 and 1, such as 0.9")
        if of not in (measures := ("quoted", "zero", "forward", "par", "discount")):
            raise UnknownName("measure", str(of), measures)
        if (of == "forward") != (end is not None):
            raise InputError("end: a forward's band needs one, and no other band takes one")
        width = NormalDist().inv_cdf((1 + coverage) / 2)
        places = (at,) if end is None else (at, end)
        return Band(
            self._read(lambda *years: self._edge(of, -width, *years), *places),
            self._read(lambda *years: self._edge(of, width, *years), *places),
        )

    def to_frame(self, at: Maturity = USUAL_TENORS) -> pd.DataFrame:
        """The columns of the `curve` command, indexed by maturity."""
        asked = list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
        points = self._points(years_at(self._instrument, asked).ravel())
        return pd.DataFrame(points._asdict(), pd.Index(asked, name="maturity"))

    def to_quantlib(self) -> Any:
        """A `QuantLib.DiscountCurve` with this curve's discount factor on each day for 101 years.

        Set QuantLib's evaluation date to `date` before pricing on it.
        """
        return discount_curve(self._curve, self._instrument)

    def __repr__(self) -> str:
        return (
            f"<YieldCurve {self.market} {self.date}: {self.method}, {self.status}, {self.quality}>"
        )

    def _repr_html_(self) -> str:
        return curve_html(self)

    def __reduce__(self) -> tuple[Callable[[bytes], YieldCurve], tuple[bytes]]:
        # As the route's JSON, which later versions read whatever becomes of these classes.
        return _unpickled, (msgspec.json.encode(self._nodes),)

    def _read(self, function: Callable[..., Floats], *places: Maturity) -> Any:
        years = [years_at(self._instrument, at) for at in places]
        series = [at for at in places if isinstance(at, pd.Series)]
        if series and not series[0].index.equals(series[-1].index):
            raise InputError("start and end are Series with different indexes")
        try:
            years = list(np.broadcast_arrays(*years))
        except ValueError:
            shapes = " and ".join(str(one.shape) for one in years)
            raise InputError(f"start and end have shapes that do not match: {shapes}") from None
        values = function(*(one.ravel() for one in years)) if years[0].size else np.empty(0)
        values = np.array(values).reshape(years[0].shape)
        if series and series[0].shape == values.shape:
            return pd.Series(values, series[0].index)
        return values if values.ndim else float(values)

    def _points(self, years: Floats) -> CurvePoints:
        return curve_points(self._curve, self._instrument, years)

    def _forward_pct(self, start: Floats, end: Floats) -> Floats:
        if (end <= start).any():
            raise InputError(
                'end: it must be after the start, as five years in five are forward("5Y", "10Y")'
            )
        return (self._curve.zero(end) * end - self._curve.zero(start) * start) / (end - start)

    def _edge(
        self, of: CurveMeasure, errors: float, years: Floats, end: Floats | None = None
    ) -> Floats:
        """The measure, moved by so many standard errors."""
        if end is not None:
            spread = np.hypot(*(self._stderr_pct("zero", one) * one for one in (years, end)))
            return np.asarray(self._forward_pct(years, end) + errors * spread / (end - years))
        if of == "discount":
            return np.exp(self._edge("zero", -errors, years) * years / -100)
        rate_pct = getattr(self._points(years), f"{of}_pct")
        return np.asarray(rate_pct + errors * self._stderr_pct(of, years))

    def _stderr_pct(self, of: CurveMeasure, years: Floats) -> Floats:
        curve = self._curve
        shifted = ZeroCurve(
            curve.years,
            curve.zero_pct + _SHIFT_PCT,
            curve.forward_pct + _SHIFT_PCT,
            curve.stderr_bp,
        )
        before, after = self._points(years), curve_points(shifted, self._instrument, years)
        moved = getattr(after, f"{of}_pct") - getattr(before, f"{of}_pct")
        return np.asarray(before.stderr_bp / 100 * moved / (after.quoted_pct - before.quoted_pct))


def _unpickled(encoded: bytes) -> YieldCurve:
    """Pickles name this function, so it must stay here."""
    return YieldCurve(msgspec.json.decode(encoded, type=CurveNodes))
