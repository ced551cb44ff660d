"""The accuracy claims of Clamond (2009), measured on the scheme as the package derives it."""

import math
from functools import cache

import mpmath
import numpy as np
import sympy as sp

from colebrook_gen.derivation.varpi.schemes import EPSILON, Q, householder_factor

mp = mpmath.MPContext()
mp.dps = 120
ROUGHNESSES = (0, 1e-3, 1e-2, 1e-1)
FLOWS = np.geomspace(1e3, 1e13, 101)
ARGUMENTS = np.geomspace(1, 1e6, 241)
_factor = sp.lambdify((EPSILON, Q), householder_factor(4), "math")


def scheme(x1, x2, steps, log=mp.log):
    z = (5 * x2 - 1) / 5 if log is mp.log else x2 - 0.2
    for _ in range(steps):
        u = x1 + z
        epsilon = (z + log(u) - x2) / (1 + u)
        above, below = _factor(epsilon, 1 / (1 + u))
        z -= epsilon * u * above / below
    return z


def omega_error(x, steps):
    x = mp.mpf(x)
    return float(abs(scheme(0, x, steps) / mp.lambertw(mp.exp(x)) - 1))


def arguments(Re, K):
    return mp.ln10 * K * Re / mp.mpf("18.574"), mp.log(mp.ln10 * Re / mp.mpf("5.02"))


@cache
def true_y(Re, K):
    """1/sqrt(f), from the equation as written."""
    a, b = K / mp.mpf("3.7"), mp.mpf("2.51") / Re
    start = 1 + math.log10(Re) / 10
    for _ in range(30 if Re >= 1e3 else 0):  # in floats, which spares mpmath half its steps
        start = -2 * math.log10(float(a) + float(b) * start)
    return mp.findroot(lambda y: y + 2 * mp.log10(a + b * y), (start, start * (1 + 1e-14)))


def exact_error(Re, K, steps):
    """Of 1/sqrt(f), with no rounding."""
    return float(abs(2 / mp.ln10 * scheme(*arguments(Re, K), steps) / true_y(Re, K) - 1))


def haaland_error(Re, K, factor=1.81):
    return float(abs(-factor * math.log10(6.9 / Re + (K / 3.7) ** 1.11) / true_y(Re, K) - 1))


def in_floats(Re, K, steps=2, log=math.log):
    x1, x2 = math.log(10) / 18.574 * K * Re, log(Re) + math.log(math.log(10) / 5.02)
    return (math.log(10) / 2 / scheme(x1, x2, steps, log)) ** 2


def worst_ulp(solve, lowest, highest):
    random = np.random.default_rng(0)
    flows, roughnesses = (
        lowest * (highest / lowest) ** random.random(3000),
        0.05 * random.random(3000),
    )
    truths = (
        (Re, K, true_y(Re, K) ** -2)
        for Re, K in zip(flows.tolist(), roughnesses.tolist(), strict=True)
    )
    return max(float(abs(solve(Re, K) - f)) / math.ulp(f) for Re, K, f in truths)


def skipping(Re, K):
    """As the paper's FORTRAN does: one step where x1 + x2 >= 5700."""
    return in_floats(Re, K, 1 if sum(arguments(Re, K)) >= 5700 else 2)


def measure():
    grid = [(Re, K) for Re in FLOWS.tolist() for K in ROUGHNESSES]
    return {
        "omega_two_steps": max(omega_error(x, 2) for x in ARGUMENTS),
        "omega_one_step": omega_error(5700, 1),
        "two_steps_exact": max(exact_error(*point, 2) for point in grid),
        "one_step": max(exact_error(*point, 1) for point in grid),
        "no_step": max(exact_error(*point, 0) for point in grid),
        "haaland": max(haaland_error(*point) for point in grid),
        "two_steps_ulp": worst_ulp(in_floats, 1e3, 1e13),
        "skipping_ulp": worst_ulp(skipping, 4e3, 1e8),
        "just_above_3": float(abs(in_floats(3.01, 0) * true_y(3.01, 0) ** 2 - 1)),
        "no_root": in_floats(1e5, 5),
    }
