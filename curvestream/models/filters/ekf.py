"""The extended Kalman filter: the curve is linearised at the predicted state.

It has no parameters but the model's. Kawakatsu (2020), section 3.2 and appendix A.1.

>>> model = curvestream.StateSpace("dns", mean=[4, -1, 0, -0.7], transition=[0.9] * 4,
...                                state_cov=[0.01] * 4, quote_var=1e-4)
>>> frame = pd.DataFrame([[3.2, 3.6, 3.9]] * 5, columns=[1, 5, 30])
>>> curvestream.run_filter(frame, model, "ekf").curves().to_numpy()[-1].round(1)
array([3.2, 3.6, 3.9])
"""

from curvestream.arrays import Floats
from curvestream.models.filters.loadings import decay, slope_and_curvature
from curvestream.models.jit import subkernel

SHOCKS = 6


@subkernel
def linearise(
    a: Floats, L: Floats, years: Floats, m: int, curve: Floats, G: Floats, work: Floats
) -> None:
    """Fill the predicted `curve` and G = (∂Z/∂α) L for the first m maturities."""
    decay1, decay2 = decay(a[4]), decay(a[5])
    for i in range(m):
        work[0, 2 * i], work[0, 2 * i + 1] = decay1 * years[i], decay2 * years[i]
    # The exponentials have a loop to themselves, run on to a whole number of vectors.
    for i in range((2 * m + 7) & ~7):
        work[1, i], work[2, i] = slope_and_curvature(work[0, i])
    for i in range(m):
        x1, f1, g1 = work[0, 2 * i], work[1, 2 * i], work[2, 2 * i]
        x2, f2, g2 = work[0, 2 * i + 1], work[1, 2 * i + 1], work[2, 2 * i + 1]
        curve[i] = a[0] + a[1] * f1 + a[2] * g1 + a[3] * g2
        # ∂f/∂log λ = −g, and ∂g/∂log λ = λτ exp(−λτ) − g.
        z = (
            1.0,
            f1,
            g1,
            g2,
            a[2] * (x1 * (f1 - g1) - g1) - a[1] * g1,
            a[3] * (x2 * (f2 - g2) - g2),
        )
        for j in range(6):
            total = 0.0
            for k in range(j, 6):
                total += z[k] * L[k, j]
            G[i, j] = total
