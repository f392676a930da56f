"""Measurements of speed and memory against other open tools. Run them from the root of the repository."""
