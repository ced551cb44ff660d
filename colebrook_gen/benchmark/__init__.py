"""`bench`: our solvers and their peers, timed in one run."""
