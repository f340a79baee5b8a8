"""How results show themselves in a notebook."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def shown(title: str, table: "pd.DataFrame", remarks: Iterable[str] = ()) -> str:
    """A title, remarks and a table as HTML. A user's text stays text, also to MathJax."""
    parts = [f"<p><b>{escape(title)}</b></p>", *(f"<p>{escape(text)}</p>" for text in remarks)]
    rows = table.to_html(index=False, na_rep="", max_rows=60, float_format="{:.3g}".format)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}{rows}</div>'
