"""`solve --table` on so many rows of pipes, against Python's csv module merely copying them."""

import csv
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

rows, random = int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000, np.random.default_rng(0)
pipes = random.uniform((1, 25, 10, 0.01), (90, 600, 2000, 1), (100_000, 4))
lines = "".join(f"P{k},{Q:.2f},{D:.1f},{L:.0f},{ks:.3f}\n" for k, (Q, D, L, ks) in enumerate(pipes))

with tempfile.TemporaryDirectory() as folder:
    table, answers = Path(folder, "pipes.csv"), Path(folder, "answers.csv")
    command = [sys.executable, "-m", "colebrook_gen", "solve", "pipe_head_loss", "--table", table]
    for count in (1, rows // len(pipes)):  # the first run puts the solver into the cache
        with table.open("w") as file:
            file.writelines(["id,Q [L/s],D [mm],L [m],ks [mm]\n", *[lines] * count])
        start = time.perf_counter()
        subprocess.run([*command, "-o", answers, "--force"], check=True, capture_output=True)
        ours = time.perf_counter() - start
    start = time.perf_counter()
    with table.open(newline="") as source, answers.open("w", newline="") as copy:
        csv.writer(copy).writerows(csv.reader(source))
    copying = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    print(
        f"{rows:,} rows: {ours:.1f} s, {ours / copying:.1f} times a plain copy; {megabytes:.0f} MB at most"
    )
