"""The one search for decays, against scipy's, and the two forms of the loadings."""

import numpy as np
import pytest
from scipy.optimize import minimize

from curvestream.models import factor_families as families
from curvestream.models.factor_fit import fit_factors
from curvestream.models.filters.loadings import misfit

YEARS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])


def svensson(years, level, slope, hump1, hump2, decay1, decay2):
    f1, f2 = ((1 - np.exp(-decay * years)) / (decay * years) for decay in (decay1, decay2))
    g1, g2 = f1 - np.exp(-decay1 * years), f2 - np.exp(-decay2 * years)
    return level + slope * f1 + hump1 * g1 + hump2 * g2


def test_both_forms_of_the_loadings_are_svenssons_formula():
    factors, decays = np.array([4.0, -2, 3, -1]), np.array([1.1, 0.2])
    rates = svensson(YEARS, *factors, *decays)
    np.testing.assert_allclose(factors @ families.SVENSSON.loadings(decays, YEARS), rates)
    squares, _ = misfit(np.append(factors, np.log(decays)), YEARS, rates, np.ones(len(YEARS)))
    assert squares < 1e-22


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", [families.SVENSSON, families.CHRISTENSEN], ids=lambda f: f.name)
def test_no_other_search_finds_better_decays_that_are_as_far_apart(family, seed):
    random = np.random.default_rng(seed)
    rates = svensson(YEARS, 4, -2, 5, -4, 0.5, 0.45) + random.normal(0, 0.01, len(YEARS))
    weights = random.uniform(0.5, 2, len(YEARS))
    root = np.diag(weights) + (seed % 2) * random.normal(0, 0.1, (len(YEARS),) * 2)
    bounds, gap = np.log([0.05, 5]), np.log(1.5)

    def squares(log_decays):
        design = root @ family.loadings(np.exp(log_decays), YEARS).T
        return np.sum((design @ np.linalg.lstsq(design, root @ rates)[0] - root @ rates) ** 2)

    given = root if seed % 2 else weights
    fit = fit_factors(YEARS, rates, family, (0.05, 5), root_weights=given, least_ratio=1.5)
    apart = {"type": "ineq", "fun": lambda x: abs(x[0] - x[1]) - gap}
    rivals = [
        minimize(lambda x: 1e3 * squares(x), start, bounds=[bounds] * 2, constraints=apart).x
        for start in random.uniform(*bounds, (8, 2))
    ]
    best = min(squares(x) for x in rivals if apart["fun"](x) > -1e-9)
    assert apart["fun"](np.log(fit.decays)) > -1e-9
    assert np.sum((root @ (fit.rate(YEARS) - rates)) ** 2) <= 1.001 * best
