"""Solving a root's equation as an engineer would: each regime by itself, and with nothing nested."""
