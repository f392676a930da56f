"""One package per worker."""
