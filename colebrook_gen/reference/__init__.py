"""The true values, from mpmath. It knows nothing of the derivation or the kernel."""
