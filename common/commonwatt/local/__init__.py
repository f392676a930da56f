"""A private broker, store and workers on this machine, without Docker or root."""


class LaunchError(OSError):
    """A server could not be fetched or started."""
