"""The parts that can be chosen by name."""
