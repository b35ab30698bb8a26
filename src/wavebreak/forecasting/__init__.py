"""Forecasts of a model's targets, and their scores. `docs/forecasting.md` explains the method."""
