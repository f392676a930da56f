"""Scheduling the assets of a community or of one household."""
