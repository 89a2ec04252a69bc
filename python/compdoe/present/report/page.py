"""A report as one HTML file that needs no other."""

import base64
from importlib import resources

import jinja2

from ..plots.chart import Chart
from ..plots.draw import picture
from .blocks import Report


def as_page(report: Report) -> bytes:
    """The bytes of the file."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(kind=lambda block: type(block).__name__, image=_image)
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(report=report).encode("utf-8", "replace")


def _image(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(picture(chart, "svg")).decode("ascii")
