"""Measuring code against mpmath's root of the equation as written."""
