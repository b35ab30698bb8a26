"""Writes a first model of a pathogen in a country, which the user then owns."""
