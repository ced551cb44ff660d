"""What holds over the ranges: proved by intervals, or else sampled."""
