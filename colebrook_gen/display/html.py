"""Pages, and what notebooks show of a law."""

from typing import Any

from ..law import notation
from ..support.templates import environment


def render_page(template: str, /, **values: Any) -> str:
    pages = environment(html=True)
    pages.filters.update(mathml=notation.mathml, short=notation.short, text=notation.text)
    return pages.get_template(f"pages/{template}.j2").render(values)
