"""What chapters read: results too slow to recompute, and data sets that must be downloaded."""

from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).with_name("results")


def stored(name: str) -> pd.DataFrame:
    """The result kept in `results/NAME.csv`."""
    return pd.read_csv(RESULTS / f"{name}.csv", encoding="utf-8")


def why_not_run(chapter: str) -> str | None:
    """A sentence that names the downloads which a chapter lacks, or None if it can run."""
    from missinglabels.data import datasets  # most chapters never need the loaders

    downloads = {"real-data": datasets.R_DATA, "people": datasets.ORIENTATIONS}
    return datasets.why_absent(*downloads[chapter]) if chapter in downloads else None


def require_data(chapter: str) -> None:
    """Stop a chapter before its first result, unless its downloads are present."""
    if reason := why_not_run(chapter):
        raise FileNotFoundError(
            f"{reason}. In a notebook, that is `!missinglabels download`. To read this chapter "
            "without the files, reopen it without saving: it holds its stored outputs."
        )
