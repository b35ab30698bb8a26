"""The simulation. `day.py` holds the order of a day, and each mechanism has a file."""
