"""`new`: the text of a commented law file."""

import json

from .law import notation
from .law.model import Law
from .pages import render_text


def starter_text(law: Law | None) -> str:
    """From a law if there is one. Its name is left out, so that the new file's stem names it."""
    return render_text(
        "law.yaml",
        law=law,
        text=notation.text,
        exact=notation.decimal,
        quoted=lambda words: json.dumps(words, ensure_ascii=False),
    )
