"""The runtime's fixed limits."""

from commonwatt.runtime.settings import Settings

#: A larger request or result travels through the store.
MAX_MESSAGE_BYTES = 4 * 2**20
#: For all the URLs of one request together.
FETCH_SECONDS = 60
#: For reading a job and what it refers to, and again for storing its result.
TRANSFER_SECONDS = 120
#: A job that has been delivered this often, and never answered, is not solved again.
MAX_DELIVERIES = 5
URL_LIFETIME_SECONDS = 24 * 3600


def longest_job_seconds(settings: Settings) -> float:
    return settings.max_time_limit_seconds + settings.kill_grace_seconds + 2 * TRANSFER_SECONDS
