"""Formulas in sympy, and the way back to trees."""
