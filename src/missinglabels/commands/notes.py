"""Passing warnings and errors on to someone who gave us a file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Turn the warnings of a block into notes for the reader."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for warning in caught:
        text = str(warning.message)
        if text.startswith("Glyph"):  # one warning for each character
            text = "the plots' font lacks some characters of your names"
        if (note := f"Warning: {text.rstrip('.')}.") not in notes:
            notes.append(note)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any error in a block."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
