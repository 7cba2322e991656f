"""A curve as QuantLib's."""

import datetime as dt
from typing import Any

import numpy as np
import QuantLib as ql

from curvestream.errors import InputError
from curvestream.instruments.instrument import Instrument
from curvestream.models.zero_curve import ZeroCurve

_DAYS = 36_891  # 101 years, for a century bond on its first day


def discount_curve(curve: ZeroCurve, instrument: Instrument) -> Any:
    """With a node on every day, QuantLib's interpolation and day count move no price."""
    today, earliest, latest = instrument.date, ql.Date.minDate(), ql.Date.maxDate()
    if not earliest.to_date() <= today < latest.to_date():
        raise InputError(f"QuantLib has no dates before {earliest.ISO()}, and this is {today}")
    count = min(_DAYS, (latest.to_date() - today).days) + 1
    dates = [today + dt.timedelta(days) for days in range(count)]
    discounts = np.maximum(curve.discount(instrument.conventions.years_to(today, dates)), 1e-300)
    first = ql.Date.from_date(today).serialNumber()
    nodes = [ql.Date(serial) for serial in range(first, first + count)]
    return ql.DiscountCurve(nodes, discounts.tolist(), ql.Actual365Fixed())
