"""Sampling, judging and audits: code against the reference."""
