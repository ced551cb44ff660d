"""Turbulent pipes, solved for another unknown: each beside the law that it is measured against.

Arrays go through `cg.compile`. Single points are calls of the C function, in a loop in C.
Give the labels of some rows to run only those.
"""

import sys
import tempfile
import timeit
from functools import cache, partial
from pathlib import Path

import numpy as np

import colebrook_gen as cg
from colebrook_gen.kernel.options import make_options
from colebrook_gen.targets.c import C
from colebrook_gen.targets.common.target import Job

CASES, POINTS = Path(__file__).parents[1] / "cases", 4096
random = np.random.default_rng(0)
SPANS = {
    "D": (0.02, 2),
    "V": (0.5, 5),
    "ks": (1e-6, 1e-3),
    "nu": (5e-7, 1.5e-6),
    "L": (10, 1000),
    "Km": (0.5, 20),
}
PIPES = {name: low * (high / low) ** random.random(POINTS) for name, (low, high) in SPANS.items()}
PIPES |= {"Q": PIPES["V"] * np.pi * PIPES["D"] ** 2 / 4, "mu": 998 * PIPES["nu"]}
PIPES |= {"rho": np.full(POINTS, 998.0), "rise": np.zeros(POINTS)}
FLOW, DIAMETER = (CASES / f"by_hand/pipe_{name}.yaml" for name in ("flow", "diameter"))
OTHER = "colebrook_174"
# A law, its unknown and its friction law; and then its peer.
ROWS = [
    *(
        (("pipe_head_loss", name, friction), peer)
        for friction in (None, OTHER)
        for name, peer in (
            ("Q", (FLOW,)),
            ("D", (DIAMETER,)),
            ("ks", ("pipe_head_loss", None, friction)),
            ("L", ("pipe_head_loss", None, friction)),
        )
    ),
    (("pipe_pressure_drop", "Q"), ("pipe_pressure_drop",)),
    (("pipe_pressure_drop", "D"), ("pipe_pressure_drop",)),
    (("pipe_flow",), (FLOW,)),
    (("pipe_diameter",), (DIAMETER,)),
]


@cache
def timers(name, unknown=None, friction=None):
    """Return functions that time a law on all the pipes: as arrays, and one by one."""
    use = friction and {"friction": friction}
    law, pipes = cg.load(name, use=use, unknown=unknown), dict(PIPES)
    for result, forward in (("h", "pipe_head_loss"), ("dp", "pipe_pressure_drop")):
        forward = cg.load(forward, use=use)
        pipes[result] = cg.compile(forward)(*(pipes[x] for x in forward.input_names))
    pipes["S"] = pipes["h"] / pipes["L"]
    solver, inputs = cg.compile(law), np.array([pipes[x] for x in law.input_names])
    assert np.allclose(solver(*inputs), pipes[law.unknown], rtol=1e-6, atol=0)
    target, folder = C(Job(cg.derive(law), make_options())), Path(tempfile.mkdtemp(dir=TOP.name))
    target.write(folder)
    program = target.build(folder)
    return (
        lambda: min(timeit.repeat(partial(solver, *inputs), number=3, repeat=10)) / 3,
        lambda: program.run(0, "scalar", inputs, repeats=1, batches=5)[1],
    )


if __name__ == "__main__":
    TOP = tempfile.TemporaryDirectory()
    print(f"{'':58}{'arrays, ns':>12}{'ratio':>7}{'one point':>12}{'ratio':>7}")
    for (name, unknown, friction), peer in (((*row, None, None)[:3], peer) for row, peer in ROWS):
        flags = [f"--for {unknown}"] * bool(unknown) + [f"--use friction={friction}"] * bool(
            friction
        )
        label = " ".join([name, *flags])
        if sys.argv[1:] and label not in sys.argv[1:]:
            continue
        pairs = list(
            zip(timers(name, unknown, friction), timers(*(*peer, None, None)[:3]), strict=True)
        )
        best = np.min([[[timer() for timer in pair] for pair in pairs] for _ in range(10)], axis=0)
        cells = (f"{1e9 * own / POINTS:12.1f}{own / other:7.2f}" for own, other in best)
        print(f"{label:58}{''.join(cells)}", flush=True)
