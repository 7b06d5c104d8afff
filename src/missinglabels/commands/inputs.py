"""From a user's files to features and labels that are ready to fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from missinglabels import checks
from missinglabels.commands.notes import naming, noting
from missinglabels.commands.progress import stage
from missinglabels.data.columns import choose_features, named_columns, named_features, remarks
from missinglabels.data.features import Feature, Measurement, matrix
from missinglabels.data.labels import read_labels, read_truth
from missinglabels.data.margins import set_aside_margins
from missinglabels.data.numbers import Column, Columns
from missinglabels.data.tables import Table, read_table


@dataclass(frozen=True)
class Source:
    """One file: its cells, and the features of those rows that can be classified."""

    path: Path
    cells: pd.DataFrame
    X: pd.DataFrame  # indexed by row number in the file
    numeric: list[str]  # the columns of `cells` known to hold nothing but numbers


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
    keep_class: Sequence[str] = (),
    unmeasured: Sequence[str] = (),
    gaps: str = "fill",
    predict: str | Path | None = None,
    header: bool = True,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Inputs:
    """Read the file to fit and, so that a fault in it does not waste the fit, that to predict.

    With `released_columns`, only columns of numbers are fitted unless `features` names others.
    The other arguments are the options of `missinglabels fit`.
    """
    checks.one_of("decimal", decimal, [None, ".", ","])
    checks.one_of("gaps", gaps, ["fill", "refuse"])
    read = partial(read_table, encoding=encoding, sheet=sheet)
    path, notes, refuse = Path(file), list[str](), gaps == "refuse"
    with stage(f"Reading {path.name}"), noting(notes), naming(path):
        table = read(path, [label], header=header)
        answers = table.columns([label, truth] if truth else [label])
        label = answers[0]
        names = _candidates(table, answers, features, exclude)
        set_aside_margins(table, label, decimal)
        y = read_labels(table.cells[label], unlabelled, keep_class, table.notes)
        columns = Columns(table, decimal, unmeasured)
        candidates = [columns[name] for name in names]
        if features is None:
            rules = choose_features(
                candidates, y, table.notes, numbers_only=released_columns, refuse_gaps=refuse
            )
        else:
            rules = named_features(candidates)
        if not rules:
            raise ValueError(" ".join(["no column of measurements is left to fit.", *table.notes]))
        used = [columns[rule.name] for rule in rules]
        fitted = _source(path, table, rules, used, refuse)
        notes += table.notes + remarks(rules, used, y)
        measured = table.cells.index.isin(fitted.X.index)
        y, confirmed = y[measured].remove_unused_categories(), None
        if truth:
            confirmed = read_truth(table.cells[answers[-1]], y.categories, unlabelled)[measured]

    second = None
    if predict is not None:
        path, names = Path(predict), [rule.name for rule in rules]
        with stage(f"Reading {path.name}"), noting(notes), naming(path):
            table = read(path, names, header=not table.numbered)
            if table.numbered:
                _number_alike(table, list(fitted.cells), answers)
            names = table.columns(names)
            set_aside_margins(table, label if label in table.cells else None, decimal)
            columns = Columns(table, decimal, unmeasured)
            second = _source(path, table, rules, [columns[name] for name in names], refuse)
            notes += [f"In {path.name}: {note}" for note in table.notes]
    pa.default_memory_pool().release_unused()
    return Inputs(label, y, confirmed, fitted, second, notes)


def _candidates(
    table: Table, answers: list[str], features: Sequence[str] | None, exclude: Sequence[str]
) -> list[str]:
    """The columns that may be fitted, which those of the label and the truth never are."""
    if len(set(answers)) < len(answers):
        raise ValueError("--truth must name another column than --label")
    names = list(table.cells) if features is None else named_columns(table, features)
    for name in answers if features is not None else []:
        if name in names:
            raise ValueError(f"the column of classes {name!r} cannot also be a feature")
    unwanted = {*answers, *named_columns(table, exclude)}
    return [name for name in names if name not in unwanted]


def _number_alike(table: Table, fitted: list[str], answers: list[str]) -> None:
    """With no header, a file that lacks the labels has its features in other places."""
    others, width = [name for name in fitted if name not in answers], table.cells.shape[1]
    if set(table.cells) - set(answers) == set(others) and width >= len(others):
        return
    if width != len(others):
        raise ValueError(
            f"it has {width} columns. With no header it needs the fitted file's {len(fitted)}, or "
            f"the {len(others)} that do not hold classes"
        )
    table.cells.columns = others
    table.notes.append("Its columns are taken for the fitted file's, less those of classes.")


def _source(
    path: Path, table: Table, rules: list[Feature], columns: list[Column], refuse_gaps: bool
) -> Source:
    X = matrix(rules, columns, refuse_gaps, table.notes)
    numbers = [c for rule, c in zip(rules, columns, strict=True) if isinstance(rule, Measurement)]
    for column in numbers:
        table.cells[column.name] = column.with_points
    return Source(path, table.cells, X, [c.name for c in numbers if not np.isnan(c.values).any()])
