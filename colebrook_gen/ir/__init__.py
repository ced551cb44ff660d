"""The small language that kernels are written in and targets print. It knows no friction."""
