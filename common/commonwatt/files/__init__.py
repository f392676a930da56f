"""Meter exports and plain tables, read as the user has them. `meters.read_meter` is the way in."""
