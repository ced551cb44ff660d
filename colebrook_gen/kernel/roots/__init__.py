"""Solving any other equation that has one root."""
