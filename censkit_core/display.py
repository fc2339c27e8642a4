"""How results show in a terminal and in a notebook."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Section: TypeAlias = "str | pd.DataFrame"


def _figure(value: float) -> str:
    return f"{value:.6g}"


class Displayed:
    """A result that shows as lines and tables. All text is escaped in HTML."""

    def sections(self) -> list[Section]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else part.to_string(float_format=_figure, na_rep="-")
            for part in self.sections()
        )

    def _repr_html_(self) -> str:
        parts = (
            f"<div>{escape(part)}</div>"
            if isinstance(part, str)
            else part.to_html(float_format=_figure, na_rep="-", border=0)
            for part in self.sections()
        )
        # These classes keep MathJax from reading a user's dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
