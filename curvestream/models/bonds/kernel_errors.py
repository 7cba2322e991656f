"""Standard errors of a kernel estimate, for price errors that are correlated: section 4.2.

The estimate is linear in the prices, so its variance is a sum over all pairs of errors. As the
paper suggests, their correlation falls exponentially with the days between them and with their
distance in the order of maturity, and their size varies with maturity. All three are measured
on the residuals. The plain sum of the residuals' products would not do: the fit makes it 0.
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.bonds import basis
from curvestream.models.bonds.panel import BondPanel

_NEAR = basis.neighbourhoods(0.3)
_MOST_ACROSS_BONDS = 0.9


def correlated_variance(
    panel: BondPanel, influence: Floats, misses: Floats, leverage: Floats
) -> Floats:
    """The variance at each node. Rows are the panel's prices, day after day."""
    size = _error_sizes(panel, misses / np.sqrt(np.maximum(1 - leverage, 0.05)))
    ends = np.cumsum([len(day.ids) for day in panel.days])[:-1]
    places = _places(panel)
    scaled = np.zeros((len(places), 1 + max(max(place) for place in places)))
    for row, place, values in zip(scaled, places, np.split(misses / size, ends), strict=True):
        row[place] = values
    across_days = _correlation(scaled[:-1], scaled[1:])
    neighbours = [row[place] for row, place in zip(scaled, places, strict=True)]
    across_bonds = _correlation(
        np.concatenate([row[:-1] for row in neighbours]),
        np.concatenate([row[1:] for row in neighbours]),
    )

    # Errors that follow an AR(1) on both axes are sums of independent shocks. Filtering the
    # loadings backwards along both gives each shock's loading, and their squares the variance.
    loadings = np.split(influence * size[:, None], ends)
    variance, later = np.zeros(influence.shape[1]), np.zeros((scaled.shape[1], influence.shape[1]))
    for day in reversed(range(len(places))):
        later *= across_days
        later[places[day]] += loadings[day]
        share = 1 - across_days**2 if day else 1
        variance += share * _along_bonds(later, min(across_bonds, _MOST_ACROSS_BONDS))
    return variance


def _along_bonds(loadings: Floats, correlation: float) -> Floats:
    shocks, reach = loadings.copy(), 1
    while reach < len(shocks) and correlation**reach > 1e-6:  # the recursion, by doubling
        shocks[:-reach] += correlation**reach * shocks[reach:]
        reach *= 2
    return np.asarray(shocks[0] ** 2 + (1 - correlation**2) * (shocks[1:] ** 2).sum(axis=0))


def _places(panel: BondPanel) -> list[list[int]]:
    """Each day's bonds' places among all the panel's bonds, in order of maturity."""
    maturity: dict[str, float] = {}
    for day in panel.days:
        years = day.bonds.maturity_years + day.number / 252
        maturity = dict(zip(day.ids, years.tolist(), strict=True)) | maturity
    place = {bond: at for at, bond in enumerate(sorted(maturity, key=lambda b: (maturity[b], b)))}
    return [[place[bond] for bond in day.ids] for day in panel.days]


def _error_sizes(panel: BondPanel, misses: Floats) -> Floats:
    """Each price's standard error: the one its weight implies, times what its neighbours show."""
    weight = np.concatenate([day.weight for day in panel.days])
    years = np.concatenate([day.bonds.maturity_years for day in panel.days])
    mean_square = basis.local_mean_square(_NEAR, years, weight * misses**2)
    return np.asarray(np.sqrt(mean_square[basis.nearest(years)] / weight))


def _correlation(first: Floats, second: Floats) -> float:
    """Over the pairs that have both, 0 standing for none. Never negative, to stay cautious."""
    both = (first != 0) & (second != 0)
    scale = np.sqrt((first[both] ** 2).sum() * (second[both] ** 2).sum())
    return float(np.clip((first * second).sum() / scale, 0, 1)) if scale else 0.0
