"""The model file: its keys, schedules, conditions and scenarios."""
