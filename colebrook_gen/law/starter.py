"""`new`: the text of a commented law file."""

import json

from ..support.templates import render_text
from . import notation
from .model import Law


def starter_text(law: Law | None) -> str:
    """From a law if there is one. Its name is left out, so that the new file's stem names it."""
    return render_text(
        "law.yaml",
        law=law,
        text=notation.text,
        exact=notation.decimal,
        quoted=lambda words: json.dumps(words, ensure_ascii=False),
    )
