"""Fitting an ensemble of members: the posterior of a model's uncertain numbers."""
