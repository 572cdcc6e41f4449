"""A small piece for each task of the one runner."""
