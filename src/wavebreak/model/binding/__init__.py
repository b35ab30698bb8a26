"""Making a model ready to run: every name looked up, and every table read."""
