"""The unscented Kalman filter: the curve is evaluated at 2s + 1 sigma points.

Kawakatsu (2020), appendix A.2. The points are a and a ± c L_j, with c² = s / (1 − w₀). For each
pair, the difference of its two curves is the response to the state's shock j. What their sum adds
to the covariance P_vv is uncorrelated with the state, so it enters as one more shock, as does the
centre's distance from the mean. That is the paper's update, with no m × m matrix.
`sigma_weights` sets the centre's weight w₀.

>>> model = curvestream.StateSpace("dns", mean=[4, -1, 0, -0.7], transition=[0.9] * 4,
...                                state_cov=[0.01] * 4, quote_var=1e-4)
>>> frame = pd.DataFrame([[3.2, 3.6, 3.9]] * 5, columns=[1, 5, 30])
>>> curvestream.run_filter(frame, model, "ukf").curves().to_numpy()[-1].round(1)
array([3.2, 3.6, 3.9])
"""

import math

from curvestream.arrays import Floats
from curvestream.models.filters.loadings import decay, slope_and_curvature
from curvestream.models.jit import subkernel

SHOCKS = 13
# The 13 points lie across rows of 16 lanes: the state's six entries, two decays, the curve.
_LANES = 16
_DECAY1, _DECAY2, _CURVE = 6 * _LANES, 7 * _LANES, 8 * _LANES
WORK_SIZE = 9 * _LANES


@subkernel
def linearise(
    a: Floats,
    L: Floats,
    years: Floats,
    m: int,
    curve: Floats,
    G: Floats,
    size: int,
    w0: float,
    work: Floats,
) -> None:
    """Fill the predicted `curve` and G, whose last six columns are the state's shocks.

    `size` is s, the family's own dimension. Entries beyond it have no variance, so their pairs
    coincide with the centre and take their weight from it.
    """
    c, w = math.sqrt(size / (1 - w0)), (1 - w0) / (2 * size)
    for k in range(6):
        for j in range(6):
            work[k * _LANES + j] = a[k] + c * L[k, j]
            work[k * _LANES + j + 6] = a[k] - c * L[k, j]
        for p in range(12, _LANES):
            work[k * _LANES + p] = a[k]
    for p in range(2 * _LANES):
        work[_DECAY1 + p] = decay(work[4 * _LANES + p])

    # The centre has w₀ and the weights of the pairs that coincide with it.
    moving = (L[0, 0] > 0, L[1, 1] > 0, L[2, 2] > 0, L[3, 3] > 0, L[4, 4] > 0, L[5, 5] > 0)
    centre_weight = 1.0
    for j in range(6):
        centre_weight -= 2 * w * moving[j]
    centre_scale, pair_scale = math.sqrt(max(centre_weight, 0.0)), math.sqrt(w / 2)

    for i in range(m):
        _curve_at_points(work, years[i])
        centre, mean = work[_CURVE + 12], work[_CURVE + 12]
        for p in range(12):
            mean += w * (work[_CURVE + p] - centre)
        curve[i] = mean
        G[i, 6] = centre_scale * (centre - mean)
        for j in range(6):
            up, down = work[_CURVE + j], work[_CURVE + j + 6]
            G[i, j] = pair_scale * (up + down - 2 * mean) * moving[j]
            G[i, 7 + j] = pair_scale * (up - down)


@subkernel
def _curve_at_points(work: Floats, years: float) -> None:
    for p in range(_LANES):
        f1, g1 = slope_and_curvature(work[_DECAY1 + p] * years)
        _, g2 = slope_and_curvature(work[_DECAY2 + p] * years)
        work[_CURVE + p] = (
            work[p] + work[_LANES + p] * f1 + work[2 * _LANES + p] * g1 + work[3 * _LANES + p] * g2
        )
