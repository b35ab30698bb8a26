"""The output folder, what is read back from it, and checkpoints."""
