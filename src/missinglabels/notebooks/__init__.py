"""What the chapters share. None of this is part of the installed library."""

from missinglabels.notebooks.chapter import say, start, verify
from missinglabels.notebooks.tables import beside_print, show

__all__ = ["beside_print", "say", "show", "start", "verify"]
