"""What a browser draws: the console's files and a job's report, each under its content security policy."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import SOLVED
from commonwatt.errors import shown
from commonwatt.operation import AnyOperation
from commonwatt.reports.markup import chart_script_hashes
from commonwatt.reports.page import render
from commonwatt_services.gateway.problems import Problem

_CONSOLE = Path(__file__).with_name("console")
#: Not from `mimetypes`, whose answers depend on the machine.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

router = APIRouter(include_in_schema=False)


@router.get("/")
def console() -> Response:
    return console_file("index.html")


@router.get("/console/{name}")
def console_file(name: str) -> Response:
    file = next((each for each in _CONSOLE.glob("*") if each.name == name and each.suffix in _MEDIA_TYPES), None)
    if file is None:
        raise Problem(404, f"The console has no file {shown(name)}.")
    # A report in a `srcdoc` frame inherits this policy, so it allows a report's scripts and styles.
    policy = (
        f"default-src 'none'; script-src 'self' {chart_script_hashes()}; style-src 'self' 'unsafe-inline'; "
        "connect-src 'self'; img-src 'self' data:; frame-src 'self' blob:; base-uri 'none'; form-action 'none'"
    )
    return Response(file.read_bytes(), 200, {"Content-Security-Policy": policy}, _MEDIA_TYPES[file.suffix])


def report_page(operation: AnyOperation, request: Document | None, result: Document) -> Response:
    """Sandboxed without `allow-same-origin`, it has an origin of its own, and can reach nothing of the gateway's."""
    if request is None and result["status"] in SOLVED:
        raise Problem(409, "The store does not hold the job's request, which its report needs. Send the job again.")
    policy = (
        f"sandbox allow-scripts; default-src 'none'; script-src {chart_script_hashes()}; style-src 'unsafe-inline'; "
        "img-src data:"
    )
    return HTMLResponse(render(operation, request or {}, result), headers={"Content-Security-Policy": policy})
