"""Sentences, tables and figures as notebook outputs. Text is escaped, since some is a user's."""

import base64
import re
from html import escape

import pandas as pd
from IPython.display import display

# The last two classes keep MathJax away from a dollar sign in a name.
_CLASSES = "sleepbook tex2jax_ignore mathjax_ignore"
_HEADINGS = {
    "eta_squared_partial": "partial η²",
    "p_corrected": "corrected p",
    "p_robust": "robust p",
}


def show_text(text: str, kind: str = "result") -> None:
    """Show a paragraph; `kind` is its CSS class."""
    _show(f'<p class="{_CLASSES} {kind}">{escape(text)}</p>', text)


def show_table(table: pd.DataFrame, caption: str, most_rows: int = 30) -> None:
    """Show a table with rounded numbers and a dash for what is missing."""
    if len(table) > most_rows:
        caption += f" The first {most_rows} of {len(table):,} rows."
    text = pd.DataFrame({name: _format(table[name].head(most_rows)) for name in table})
    head = "".join(f"<th>{escape(_HEADINGS.get(name, str(name)))}</th>" for name in text)
    rows = ("".join(f"<td>{escape(c)}</td>" for c in row) for row in text.to_numpy().tolist())
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    _show(
        f'<div class="{_CLASSES} table"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>\n{body}</tbody></table></div>",
        f"Table of {len(text)} rows",
    )
    show_text(caption, "caption")


def show_png(png: bytes, caption: str) -> None:
    """Show an image with its caption, which is also its alternative text."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": "Figure"}
    display(data, metadata={"image/png": {"alt": caption}}, raw=True)
    show_text(caption, "caption")


def show_html(html: str, plain: str) -> None:
    """Show HTML whose text is escaped already; `plain` stands for it where HTML cannot."""
    _show(f'<div class="{_CLASSES}">{html}</div>', plain)


def _show(html: str, plain: str) -> None:
    display({"text/html": html, "text/plain": plain}, raw=True)


def _format(column: pd.Series) -> list[str]:
    known = column.dropna()

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        if re.fullmatch(r"p|p_\w+|printed p", str(column.name)):
            return "<\N{NO-BREAK SPACE}0.001" if value < 0.001 else f"{value:.3f}"
        whole = all(isinstance(v, float) and v.is_integer() for v in known)
        decimals = 0 if whole or abs(value) >= 1000 else 1 if abs(value) >= 100 else 2
        decimals += sum(0.00005 <= abs(value) < limit for limit in (1, 0.01))
        return f"{value:z,.{decimals}f}"

    return ["–" if pd.isna(value) else cell(value) for value in column]
