"""The long runs: every built-in law for every input, and many random laws. See tests/run.sh."""

import argparse
import multiprocessing
import os
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import trials
from helpers import STRICT_FLAGS


def attempt(job):
    """Return a job's name, its outcome, its fault or "", and its seconds."""
    start = time.process_time()
    name = f"--seed {job} --laws 1" if isinstance(job, int) else str(job)
    try:
        outcome = trials.try_random_law(job) if isinstance(job, int) else trials.try_built_in(job)
        return name, outcome, "", time.process_time() - start
    except Exception as error:
        is_told = isinstance(error, AssertionError | trials.cg.Error)
        fault = str(error) if is_told and str(error) else traceback.format_exc(-3, chain=False)
        return name, "failed", fault, time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ("inputs", "variations", "random")
    parser.add_argument("--only", choices=parts, action="append", help="run this part alone")
    parser.add_argument("--match", default="", help="only built-in cases whose command holds this")
    parser.add_argument("--laws", type=int, default=3000, help="how many random laws")
    parser.add_argument("--seed", type=int, default=0, help="that of the first random law")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes to run")
    parser.add_argument("--verbose", action="store_true", help="also list what passes")
    given = parser.parse_args()
    os.environ.update(STRICT_FLAGS, OPENBLAS_NUM_THREADS="1", COLEBROOK_GEN_CACHE="off")

    work = {
        "inputs": [x for x in trials.every_input() if given.match in str(x)],
        "variations": [x for x in trials.variations() if given.match in str(x)],
        "random": range(given.seed, given.seed + given.laws),
    }
    total = Counter()
    # A process keeps what it has derived, so each makes way for a new one after a while.
    with multiprocessing.Pool(given.jobs, maxtasksperchild=100) as pool:
        for part in given.only or parts:
            counts = Counter()
            for name, outcome, fault, seconds in pool.imap_unordered(attempt, work[part]):
                counts[outcome] += 1
                if fault or given.verbose:
                    print(f"{name}: {outcome} ({seconds:.1f} s) {fault}", flush=True)
            print(f"{part}: {', '.join(f'{n} {x}' for x, n in sorted(counts.items()))}", flush=True)
            total += counts
    print(f"{total.total() - total['failed']} passed, {total['failed']} failed")
    return bool(total["failed"])


if __name__ == "__main__":
    sys.exit(main())
