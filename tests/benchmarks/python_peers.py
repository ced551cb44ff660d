"""Our Python routes beside fluids, scipy and the paper's scheme in NumPy, in one run."""

import math
import timeit
from functools import partial

import claims
import fluids.friction
import fluids.numba_vectorized
import numpy as np
import scipy.special

import colebrook_gen as cg
from colebrook_gen.studies.timing import processor, sample
from colebrook_gen.support.modules import load_module

POINTS = 1_000_000


def by_wright_omega(Re, K):
    x1, x2 = math.log(10) / 18.574 * K * Re, np.log(math.log(10) / 5.02 * Re)
    return (math.log(10) / 2 / (scipy.special.wrightomega(x1 + x2) - x1)) ** 2


def main():
    generated = load_module("colebrook", cg.generate("classic", "python")["colebrook.py"]).colebrook
    compiled, peer = cg.compile("classic"), fluids.numba_vectorized.Clamond
    Re, K = sample(cg.derive("classic"), POINTS)
    flows, roughnesses = Re[:20_000].tolist(), K[:20_000].tolist()
    runs = {
        "fluids.friction.Clamond, one call": lambda: list(
            map(fluids.friction.Clamond, flows, roughnesses)
        ),
        "generated Python, one call": lambda: list(map(generated, flows, roughnesses)),
        "cg.compile, one call": lambda: list(map(compiled, flows, roughnesses)),
        "scipy.special.wrightomega": partial(by_wright_omega, Re, K),
        "paper's scheme in NumPy": partial(claims.in_floats, Re, K, log=np.log),
        "generated Python, arrays": partial(generated, Re, K),
        "fluids.numba_vectorized.Clamond": partial(peer, Re, K, False),
        "cg.compile": partial(compiled, Re, K),
        "cg.compile, threads=2": partial(compiled, Re, K, threads=2),
    }
    for size in (10, 1000):
        parts = list(zip(Re[:20_000].reshape(-1, size), K[:20_000].reshape(-1, size), strict=True))
        runs[f"fluids.numba_vectorized, {size} points"] = lambda parts=parts: [
            peer(*x, False) for x in parts
        ]
        runs[f"cg.compile, {size} points"] = lambda parts=parts: [compiled(*x) for x in parts]
    truths = [claims.true_y(*point) ** -2 for point in zip(flows[:500], roughnesses, strict=False)]
    results = {name: np.ravel(run()) for name, run in runs.items()}
    best = dict.fromkeys(runs, math.inf)
    for _ in range(10):
        for name, run in runs.items():
            best[name] = min(best[name], *timeit.repeat(run, number=1, repeat=3))
    print(f"{processor()}\n{'':36}{'ns a point':>11}{'worst ULP':>11}")
    for name, values in results.items():
        error = max(
            float(abs(float(x) - f)) / math.ulp(f) for x, f in zip(values, truths, strict=False)
        )
        print(f"{name:36}{1e9 * best[name] / len(values):11.2f}{error:11.3g}")


if __name__ == "__main__":
    main()
