"""Arithmetic in pairs of doubles, which have twice the precision."""
