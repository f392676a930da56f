"""Whom to trust over TLS. Certificates and host names are always verified."""

import re
import ssl

from commonwatt.runtime.settings import Settings

_FAILED = re.compile(r"certificate verify failed: (.+?)\.? \(_ssl|(hostname '.+?' doesn't match)")


def ca_file(settings: Settings) -> str | None:
    """Trusted in place of the system's authorities."""
    return str(settings.tls_ca_file) if settings.tls_ca_file else None


def verifying_context(settings: Settings) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=ca_file(settings))


def certificate_fault(error: BaseException) -> str | None:
    """With its remedy, if that is what went wrong. Each library wraps the error in its own, and keeps its text."""
    if found := _FAILED.search(f"{error} {error!r}".replace("\\", "")):
        return (
            f"its certificate is not trusted ({found[1] or found[2]}). Use the host name that it was issued for, and "
            "give its authority in COMMONWATT_TLS_CA_FILE"
        )
    return None
