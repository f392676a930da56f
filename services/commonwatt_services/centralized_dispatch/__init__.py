"""The `centralized-dispatch` worker: schedules for a community or one household."""
