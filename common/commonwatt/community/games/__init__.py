"""Cooperative games on plain arrays. A coalition is a row of booleans, or the bits of an index into a table."""
