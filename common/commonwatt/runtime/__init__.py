"""The worker and what it talks to: broker, store, job process, logs and health probes."""


class SettingsError(ValueError):
    """Names the variable and the remedy, and never the value, which may be a secret."""
