"""Conditions and schedules: how they are written, parsed and typed."""
