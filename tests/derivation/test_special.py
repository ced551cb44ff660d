"""ω and ϖ."""

import numpy as np
import pytest
import scipy.special
from helpers import mp, ulps

import colebrook_gen as cg


def true_omega(x):
    if x < 100:
        return mp.lambertw(mp.exp(x))
    y = x - mp.log(x)
    for _ in range(8):
        y -= (y + mp.log(y) - x) / (1 + 1 / y)
    return y


def reals(random, count):
    sizes = [
        random.uniform(0, 4, count),
        10 ** random.uniform(-3, 3, count),
        10 ** random.uniform(-300, 300, count),
    ]
    return np.choose(random.integers(3, size=count), sizes) * random.choice([-1, 1], count)


def test_omega():
    points = np.append(reals(np.random.default_rng(0), 1500), [1e308, -700, 0, 1, 1e18])
    points = points[points > -705]
    for x, result in zip(points.tolist(), cg.omega(points), strict=True):
        true = true_omega(mp.mpf(x))
        assert ulps(result, true) <= 4 * max(1, abs(x) / (1 + true)), x
    assert cg.omega(points) == pytest.approx(scipy.special.wrightomega(points), rel=1e-14, abs=0)


def test_varpi():
    random = np.random.default_rng(1)
    pairs = np.column_stack([reals(random, 1500), reals(random, 1500)])
    pairs = np.vstack([pairs, [[1e300, 700], [1e308, 1e308], [1, 1e-9], [0, -700], [-1e300, 5]]])
    for (x1, x2), result in zip(pairs.tolist(), cg.varpi(*pairs.T), strict=True):
        with mp.workdps(400):
            x = mp.mpf(x1) + x2
            u = true_omega(x) if x > -1e4 else 0
            true = u - x1
        kappa = (abs(x1) + abs(x2) * u) / ((1 + u) * abs(true))
        assert ulps(result, true) <= 4 * max(1, kappa), (x1, x2)


@pytest.mark.filterwarnings("error")
def test_limits_and_shapes():
    np.testing.assert_equal(cg.omega([-np.inf, -1e308, np.inf, np.nan]), [0, 0, np.inf, np.nan])
    assert type(cg.omega(1)) is type(cg.varpi(0, 1)) is float
    assert cg.varpi([[0], [1]], [1, 2, 3]).shape == (2, 3)
    assert np.isnan(cg.varpi([np.nan, 1], [1, np.nan])).all()
