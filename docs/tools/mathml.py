"""An MkDocs hook that typesets the docstrings' maths, so that the site needs no remote script."""

import html
import re

from latex2mathml.converter import convert

_INLINE = re.compile(r'<span class="arithmatex">\\\((.*?)\\\)</span>', re.DOTALL)


def on_page_content(page_html: str, **_: object) -> str:
    """Replace what the arithmatex extension has marked with MathML."""
    return _INLINE.sub(lambda found: convert(html.unescape(found[1])), page_html)
