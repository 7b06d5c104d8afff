"""From a user's files to features and labels that are ready to fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from missinglabels import checks
from missinglabels.commands.notes import naming, noting
from missinglabels.data.columns import read_features, read_labels, read_truth
from missinglabels.data.numbers import Numbers
from missinglabels.data.tables import read_table


@dataclass(frozen=True)
class Source:
    """One file: its cells, and the features of those rows that can be classified."""

    path: Path
    cells: pd.DataFrame
    X: pd.DataFrame  # indexed by row number in the file


@dataclass(frozen=True)
class Inputs:
    """What `read_inputs` found. `y` and `truth` have an entry for each row of `X`."""

    label: str  # the column's name, as the file spells it
    y: pd.Categorical  # NaN where the label is missing
    truth: pd.Categorical | None  # confirmed classes, with the categories of `y`
    fitted: Source
    second: Source | None  # its X has the same columns
    notes: list[str]  # whatever was assumed, filled in or left out

    @property
    def X(self) -> pd.DataFrame:
        """The features to fit."""
        return self.fitted.X


def read_inputs(
    file: str | Path,
    label: str,
    *,
    truth: str | None = None,
    released_columns: bool = False,
    features: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    unlabelled: Sequence[str] = (),
    predict: str | Path | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Inputs:
    """Read the file to fit and, so that a fault in it does not waste the fit, that to predict.

    With `released_columns`, only columns of numbers are fitted unless `features` names others.
    """
    checks.one_of("decimal", decimal, [None, ".", ","])
    path, notes = Path(file), list[str]()
    with noting(notes), naming(path):
        table = read_table(path, [label], encoding, sheet)
        label = table.column(label)
        y = read_labels(table, label, unlabelled)
        confirmed = read_truth(table, table.column(truth), y, unlabelled) if truth else None
        numbers = Numbers(table, decimal)
        X = read_features(numbers, label, features, [*exclude, *([truth] if truth else [])])
        fitted = Source(path, table.cells.assign(**numbers.read), X)
        notes += table.notes
    second = None
    if predict is not None:
        path = Path(predict)
        with noting(notes), naming(path):
            table = read_table(path, list(X.columns), encoding, sheet)
            numbers = Numbers(table, decimal)
            values = {name: numbers.values(table.column(name)) for name in X.columns}
            new = pd.DataFrame(values, index=table.cells.index)
            second = Source(path, table.cells.assign(**numbers.read), new)
            notes += [f"In {path.name}: {note}" for note in table.notes]
    return Inputs(label, y, confirmed, fitted, second, notes)
