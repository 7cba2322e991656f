"""The tenors that tables, charts and grids use when nobody has chosen any."""

from curvestream.conventions.tenors import parse_tenor

# Those that most bond markets quote.
USUAL_TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")


def usual_years(
    *more: str, shortest: float = 0.0, longest: float = float("inf")
) -> dict[str, float]:
    """The usual tenors and `more`, each with its years, by rising maturity within a range.

    >>> usual_years("18M", shortest=1, longest=3)
    {'1Y': 1.0, '18M': 1.5, '2Y': 2.0, '3Y': 3.0}
    """
    tenors = sorted(map(parse_tenor, (*USUAL_TENORS, *more)), key=lambda tenor: tenor.years)
    return {tenor.label: tenor.years for tenor in tenors if shortest <= tenor.years <= longest}
