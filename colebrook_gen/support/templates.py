"""Rendering templates."""

from functools import cache
from typing import Any

import jinja2

from ..law import notation
from .about import MARKER, __version__, data_folder


@cache
def _environment(html: bool) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(data_folder("templates")),
        undefined=jinja2.StrictUndefined,
        autoescape=html,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(marker=MARKER, version=__version__, zip=zip)
    environment.filters.update(mathml=notation.mathml, short=notation.short)
    return environment


def render_text(template: str, /, **values: Any) -> str:
    return _environment(html=False).get_template(f"{template}.j2").render(values)


def render_page(template: str, /, **values: Any) -> str:
    """HTML, in which every value is escaped."""
    return _environment(html=True).get_template(f"pages/{template}.j2").render(values)
