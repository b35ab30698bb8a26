"""Reading, changing and writing a model as it is written."""
