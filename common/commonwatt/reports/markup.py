"""A page as one HTML file that fetches nothing."""

import base64
import hashlib
import html
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from commonwatt.reports.charts import draw
from commonwatt.reports.content import Chart, Page, Picker

_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|°C|EUR|kW)")


def to_html(page: Page) -> str:
    has_charts = any(isinstance(block, Chart | Picker) for section in page.sections for block in section.blocks)
    scripts = _chart_scripts() if has_charts else []
    text = _template().render(
        page=page,
        draw=draw,
        rows=_rows,
        style=_asset("report.css"),
        scripts=scripts,
        allowed_scripts=chart_script_hashes() if has_charts else "'none'",
    )
    # JSON can carry half of a surrogate pair, which no file can.
    return text.encode(errors="replace").decode()


@cache
def chart_script_hashes() -> str:
    """The only scripts that a report runs, as a content security policy names them."""
    return " ".join(map(_fingerprint, _chart_scripts()))


def _chart_scripts() -> list[str]:
    return [_plotly(), _asset("report.js")]


def joined(pages: Sequence[bytes], title: str) -> bytes:
    """Pages without charts as one file, in which each starts a new sheet of paper."""
    head, _, rest = pages[0].partition(b"<title>")
    style = rest[rest.index(b"</title>") : rest.index(b"<main>")]
    bodies = (page[page.index(b"<main>") : page.rindex(b"</body>")] for page in pages)
    return b"".join([head, b"<title>", html.escape(title).encode(), style, *bodies, b"</body>\n</html>\n"])


def _rows(rows: Sequence[Sequence[str]], text_columns: int, tag: str = "td") -> Markup:
    """Not a loop in the template, which would take most of the time that a year of statements needs."""
    return Markup("\n".join(_row_form(len(row), text_columns, tag).format(*map(html.escape, row)) for row in rows))


@cache
def _row_form(columns: int, text_columns: int, tag: str) -> str:
    starts = (f'<{tag} class="text">' if column < text_columns else f"<{tag}>" for column in range(columns))
    return f"<tr>{''.join(f'{start}{{}}</{tag}>' for start in starts)}</tr>"


@cache
def _template() -> Template:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["with_units_attached"] = lambda text: _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text)
    return environment.from_string(_asset("page.html.jinja"))


@cache
def _asset(name: str) -> str:
    return (files("commonwatt.reports") / "assets" / name).read_text(encoding="utf-8")


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())


def _fingerprint(script: str) -> str:
    """For the content security policy, under which the browser runs these scripts and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
