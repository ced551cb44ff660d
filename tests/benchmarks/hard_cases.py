"""Searches some 1e10 inputs of the classic law for the results nearest to a midpoint."""

import numpy as np

import colebrook_gen as cg
from colebrook_gen.kernel.options import DOUBLE
from colebrook_gen.reference.routines import Reference
from colebrook_gen.verification.midpoints import hardest_beside
from colebrook_gen.verification.sampling import Sampler

STARTS, KEPT = 10_000, 12


def main():
    law = cg.load("classic")
    reference, sampler = Reference(law), Sampler(law, DOUBLE, np.random.default_rng(0))
    found = (hardest_beside(reference, point) for point in sampler.spread(STARTS).tolist())
    for point, distance in sorted(found, key=lambda pair: pair[1])[:KEPT]:
        print(f"    {tuple(point)},  # {distance:.0e} ULP from it")


if __name__ == "__main__":
    main()
