"""Households, traits and groups: synthesised, or read from the table of a user."""
