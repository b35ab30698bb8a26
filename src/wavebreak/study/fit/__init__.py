"""Estimation by simulated moments."""
