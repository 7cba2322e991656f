"""Real SOFR quotes, and QuantLib's bootstrap of overnight-index swaps."""

import datetime as dt

import pandas as pd
import QuantLib as ql

# The index, the spot lag and the payment lag.
PEERS = {
    "usd-sofr": (ql.Sofr, 2, 2),
    "eur-estr": (ql.Estr, 2, 1),
    "gbp-sonia": (ql.Sonia, 0, 0),
}


def sofr_days(data):
    """Each row's date and its rates by tenor, holidays among them."""
    frame = pd.read_csv(data / "swaps" / "sofr_ois_2018_2022.csv.gz", index_col="date")
    return {dt.date.fromisoformat(day): row.dropna().to_dict() for day, row in frame.iterrows()}


def is_sofr_day(date):
    return ql.UnitedStates(ql.UnitedStates.SOFR).isBusinessDay(ql.Date.from_date(date))


def quantlib_helpers(market, date, rates_pct, **changes):
    """Telescopic dates are QuantLib's quick way to value a swap that has not started."""
    index, spot_lag, payment_lag = PEERS[market]
    ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
    options = {"paymentLag": payment_lag, "pillar": ql.Pillar.MaturityDate} | changes
    overnight = index()
    return [
        ql.OISRateHelper(
            spot_lag, ql.Period(tenor), rate / 100, overnight, telescopicValueDates=True, **options
        )
        for tenor, rate in rates_pct.items()
    ]


def quantlib_discounts(market, date, rates_pct, **changes):
    """The discount factor at each swap's end, from a log-linear bootstrap."""
    helpers = quantlib_helpers(market, date, rates_pct, **changes)
    curve = ql.PiecewiseLogLinearDiscount(ql.Date.from_date(date), helpers, ql.Actual365Fixed())
    return {end.to_date(): discount for end, discount in curve.nodes()[1:]}
