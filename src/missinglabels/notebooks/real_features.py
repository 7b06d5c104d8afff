"""Real tables with known classes, simulated labellers for them, and the methods to compare."""

from importlib.resources import files

import pandas as pd


def load_masses() -> pd.DataFrame:
    """830 mammographic masses (Elter et al. 2007; CC BY 4.0), with BI-RADS grade and biopsy."""
    with (files("missinglabels.notebooks") / "masses.csv").open(encoding="utf-8") as stream:
        return pd.read_csv(stream)
