"""The worker and what it talks to: broker, store, job process, logs and health probes."""
