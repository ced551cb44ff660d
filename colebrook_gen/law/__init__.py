"""Text to `Law`. Nothing here imports sympy or NumPy, so listing and reading laws is quick."""
