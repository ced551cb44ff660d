"""Solving an equation of the ϖ family."""
