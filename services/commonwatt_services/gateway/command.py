"""The command `gateway`."""

from typing import Annotated

import typer


def gateway(
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Beyond loopback, it needs COMMONWATT_GATEWAY_TOKEN.")
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="8000 by default, or 0 for any free one.")] = None,
) -> None:
    """Serve the REST API and the console, until SIGTERM or Ctrl-C. COMMONWATT_* variables hold its settings."""
    import logging

    from commonwatt.runtime.logs import log_to_standard_error
    from commonwatt.runtime.settings import load_settings
    from commonwatt_services.gateway.serving import serve

    log_to_standard_error(logging.INFO)
    given = {"gateway_host": host, "gateway_port": port}
    serve(load_settings(**{name: value for name, value in given.items() if value is not None}))
