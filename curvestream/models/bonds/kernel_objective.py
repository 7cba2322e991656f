"""The smoothed least squares of Koo, La Vecchia and Linton: equations (6) and (17), on a grid.

Both average the squared price errors over a kernel around each payment's maturity. With the curve
θ at the grid's nodes, kernel weights W, payments c and the value v(θ) of one at each node,

    Q = Σ bonds w [(p − Σ c·m)² + Σ c² Σ nodes W (v − m)²],    m = Σ nodes W v.

Local constant: θ is the discount function and v = θ, so the integral equation (9) is one linear
system. Local exponential: θ is the zero curve and v = exp(−τθ), with τ the payment's own maturity.
(With the node's maturity there, (17) would be (6) again.)
"""

import numpy as np
from scipy import sparse

from curvestream.arrays import Floats
from curvestream.models.bonds import basis
from curvestream.models.bonds.panel import BondPanel, epanechnikov

_NODES_PER_BANDWIDTH = 2.5  # so that a kernel reaches five nodes
_MOST_NODES = 300


class Objective:
    """The bandwidth is on the stretched scale, so it grows with maturity (section 6.2)."""

    def __init__(self, panel: BondPanel, bandwidth: float, exponential: bool) -> None:
        days = [day.bonds for day in panel.days]
        self.exponential = exponential
        self.price = np.concatenate([bonds.dirty_price for bonds in days])
        # A quiet day must not outweigh a noisy one: between days, the kernel alone decides.
        variances = np.array([day.noise_pct**2 for day in panel.days])
        of_days = panel.weights * variances / variances.mean()
        self.weight = np.concatenate(
            [day.weight * weight for day, weight in zip(panel.days, of_days, strict=True)]
        )
        paid = np.concatenate([bonds.years for bonds in days]).round(9)
        self.years, column = np.unique(paid, return_inverse=True)
        rows = np.append(0, np.cumsum(np.concatenate([bonds.payments for bonds in days])))
        self.cash = sparse.csr_array((np.concatenate([b.amount for b in days]), column, rows))
        self.mass = self.cash.power(2).T @ self.weight  # Σ w c² at each maturity

        place = basis.stretched(self.years)
        spacing = max(bandwidth / _NODES_PER_BANDWIDTH, place[-1] / _MOST_NODES)
        nodes = np.arange(int(place[-1] / spacing) + 4, dtype=np.float64)
        self.grid = basis.unstretched(spacing * nodes)
        # Each maturity's kernel reaches these few nodes, and is cut off at maturity 0.
        reached = np.round(place / spacing).astype(int)[:, None] + np.arange(-2, 3)
        self.kernel = epanechnikov((reached - place[:, None] / spacing) / _NODES_PER_BANDWIDTH)
        self.kernel *= reached >= 0
        self.kernel /= self.kernel.sum(axis=1, keepdims=True)
        self.reached = np.maximum(reached, 0)
        # Where the kernel is cut off, a yield would divide the discount function's bias by τ.
        first = max(int(place[0] / spacing + 0.5), 1 if exponential else 3)
        self.inside = slice(first, max(int(place[-1] / spacing + 0.5), first) + 1)

    def linearised(self, theta: Floats, price: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The prices' slopes in θ, their misses, and Gauss-Newton's matrix and right side."""
        value, slope = theta[self.reached], np.ones((1, 1))
        if self.exponential:
            value = np.exp((-0.01 * self.years[:, None] * value).clip(-100, 100))
            slope = -0.01 * self.years[:, None] * value
        mean, mean_slopes = (self.kernel * value).sum(axis=1), self.kernel * slope
        on_grid, mass = self._on_grid(mean_slopes), self.mass[:, None]
        slopes, misses = (self.cash @ on_grid).toarray(), price - self.cash @ mean
        normal = (slopes.T * self.weight) @ slopes
        normal -= (on_grid.T @ self._on_grid(mass * mean_slopes)).toarray()
        normal += np.diag(self._by_node(mass * mean_slopes * slope))
        descent = slopes.T @ (self.weight * misses)
        descent -= self._by_node(mass * mean_slopes * (value - mean[:, None]))
        return slopes, misses, normal, descent

    def _on_grid(self, reaching: Floats) -> sparse.csr_array:
        rows = reaching.shape[1] * np.arange(len(reaching) + 1)
        cells = reaching.ravel(), self.reached.ravel(), rows
        return sparse.csr_array(cells, shape=(len(reaching), len(self.grid)), copy=True)

    def _by_node(self, reaching: Floats) -> Floats:
        sums = np.bincount(self.reached.ravel(), reaching.ravel(), len(self.grid))
        return np.asarray(sums, float)
