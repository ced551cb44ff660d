"""A law's steps as statements, with branches or without."""
