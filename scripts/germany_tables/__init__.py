"""Computes the tables of the bundled Germany model from the publishers' data."""
