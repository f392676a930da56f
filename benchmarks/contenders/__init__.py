"""The tools that are timed. Each module's `run` takes a request's JSON bytes and returns at least `cost_eur`."""
