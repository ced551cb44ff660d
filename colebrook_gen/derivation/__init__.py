"""`Law` to `Mapping`: all the algebra, in sympy."""
