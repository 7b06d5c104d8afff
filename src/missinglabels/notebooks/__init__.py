"""What the book's chapters share: their opening, computed prose, tables, plots and stored results.

It ships with the library so that a chapter runs from any folder. It needs the extra `notebooks`,
and the rest of the library never imports it.
"""

from missinglabels.notebooks.chapter import answer, say, start, verify
from missinglabels.notebooks.resources import require_data, stored
from missinglabels.notebooks.tables import beside_print, html_table, show

__all__ = [
    "answer",
    "beside_print",
    "html_table",
    "require_data",
    "say",
    "show",
    "start",
    "stored",
    "verify",
]
