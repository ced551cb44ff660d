"""The classic law in NumPy and in Octave, by the length of the call, against the paper's scheme."""

import tempfile
from pathlib import Path

import colebrook_gen as cg
from colebrook_gen.kernel.options import Options
from colebrook_gen.studies.peers import PAPER, PlainMatlab, PlainNumPy, peer_kernels
from colebrook_gen.studies.timing import sample
from colebrook_gen.targets.common.target import Job
from colebrook_gen.targets.matlab import Matlab
from colebrook_gen.targets.python import Python

job = Job(cg.derive("classic"), Options())
paper = peer_kernels(job.mapping)[PAPER]
# With their lengths, rounds and batches. They take turns often, as the machine's speed drifts.
ROUTES = {
    "NumPy": (Python(job), PlainNumPy(job, paper), (10, 100, 1000, 10**4, 10**5, 10**6), 60, 2),
    "Octave": (Matlab(job), PlainMatlab(job, paper), (1, 100, 2048, 10**5, 10**6), 8, 7),
}

with tempfile.TemporaryDirectory() as top:
    for name, (*targets, lengths, rounds, batches) in ROUTES.items():
        programs = []
        for target in targets:
            target.write(folder := Path(tempfile.mkdtemp(dir=top)))
            programs.append(target.build(folder))
        for length in lengths:
            points, repeats = sample(job.mapping, length), 1 + 50_000 // (length + 1000)
            times = [
                [x.run(0, "array", points, repeats, batches)[1] for x in programs]
                for _ in range(rounds)
            ]
            ours, theirs = map(min, zip(*times, strict=True))
            print(
                f"{name:7}{length:9,} points: {1e6 * ours:9.1f} µs, {theirs / ours:.2f} times as fast"
            )
