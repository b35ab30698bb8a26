"""The sections of the model file: each key, its type and its meaning."""
