"""Data frames whose column names scikit-learn would miss."""

import sys
from typing import Any

import pandas as pd


def named(X: Any) -> Any:
    """A Polars frame as a pandas one, and anything else as it is.

    Before 1.9, scikit-learn finds no names in a Polars 2 frame, so it would accept the columns in
    any order.
    """
    polars = sys.modules.get("polars")
    if polars and isinstance(X, polars.DataFrame):
        return pd.DataFrame(X.to_numpy(), columns=X.columns, copy=False)
    return X
