"""Fitting the classifier to a user's file."""

import sys
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from missinglabels.classifier.estimator import MissingLabelClassifier
from missinglabels.commands import answers
from missinglabels.commands.answers import Answer
from missinglabels.commands.classified import Classified, classify
from missinglabels.commands.comparison import Comparison, compare
from missinglabels.commands.inputs import read_inputs
from missinglabels.commands.notes import naming, noting
from missinglabels.data.cells import COLUMNS_LISTED, quoted
from missinglabels.display.words import describe_intervals, describe_model
from missinglabels.fitting.sample import UNLABELLED
from missinglabels.model.scores import Integers

_ROWS_PER_COEFFICIENT = 10  # with fewer, the chi-squared distribution is a poor guide
_LINE = 100  # characters
_MOST_PRINTED_ESTIMATES = 40  # about a screenful


@dataclass(frozen=True)
class Analysis:
    """A fit to one file, and perhaps its predictions for a second."""

    classifier: MissingLabelClassifier
    X: pd.DataFrame
    y: pd.Categorical
    label: str
    fitted: Classified
    second: Classified | None
    estimates: pd.DataFrame
    notes: list[str]
    comparison: Comparison
    truth: Integers  # each row's confirmed class, or `UNLABELLED`
    to_confirm: pd.Index  # row numbers of the unlabelled rows that the user is asked to confirm

    def data_sentence(self) -> str:
        """What was read."""
        counts = ", ".join(f"{count:,} {name!r}" for name, count in self.y.value_counts().items())
        return (
            f"{self.fitted.path.name} has {len(self.X):,} rows: {counts} and "
            f"{self.y.isna().sum():,} with no label in {self.label!r}. The features are "
            f"{quoted(self.X.columns, COLUMNS_LISTED)}."
        )

    def model_sentence(self) -> str:
        """What was fitted."""
        return describe_model(self.classifier)

    def interval_sentence(self) -> str:
        """What the intervals assume."""
        return describe_intervals(self.classifier)

    def answers(self) -> list[Answer]:
        """How good the fit is, whether it beats dropping the unlabelled rows, and why they are."""
        return [
            answers.how_good(self.comparison, list(map(str, self.y.categories)), self.truth),
            answers.whether_better(self.comparison, self.truth),
            answers.why_missing(self.comparison, self.classifier),
        ]

    def main_estimates(self) -> pd.DataFrame:
        """The summary without the covariances, whose number grows as the features' square."""
        return self.estimates[~self.estimates.index.str.startswith("covariance[")]

    def least_certain(self, count: int = 10) -> pd.DataFrame:
        """The rows nearest a boundary, with their first column, label and prediction."""
        return self.fitted.least_certain(count, self.label)

    def text(self) -> str:
        """What the command prints."""
        parts = [_wrapped(self.data_sentence()), _wrapped(self.model_sentence())]
        for question, headline, detail, tables in self.answers():
            parts.append(f"{question}\n{'-' * len(question)}\n{_wrapped(f'{headline}. {detail}')}")
            parts += [f"{t.caption}\n{_plain(t.cells)}" for t in tables if t.printed]
        estimates = self.main_estimates()
        short = len(estimates) <= _MOST_PRINTED_ESTIMATES
        shown = _plain(estimates) if short else f"All {len(estimates):,} are in the report."
        parts.append(f"Estimates\n---------\n{shown}")
        return "\n\n".join([*parts, "\n".join(self.notes)])


def analyse(file: str | Path, label: str, *, model: str | None = None, **options: Any) -> Analysis:
    """Read `file` and fit it; `options` are those of `read_inputs` and `MissingLabelClassifier`.

    Without a `model` it is "auto" or, if any option of the classifier is given, "normal".
    Whatever was assumed, left out or warned of on the way is listed in the result's `notes`.
    """
    declared = signature(read_inputs).parameters
    reading = {name: options.pop(name) for name in declared if name in options}
    settled = model or ("normal" if options else "auto")
    inputs = read_inputs(file, label, numbers_only=settled == "normal", **reading)
    X, y, notes = inputs.X, inputs.y, inputs.notes
    if options and not model:
        notes.append(
            "A model option was given without --model, so the model is the normal one. Add "
            "--model auto to let the data choose."
        )
    with noting(notes), naming(Path(file)):
        classifier = MissingLabelClassifier(unlabelled=None, model=settled, **options).fit(X, y)
        estimates = classifier.summary()
        fitted = classify(classifier, inputs.fitted)
        second = classify(classifier, inputs.second) if inputs.second else None
        comparison = compare(classifier, X, y, fitted.added.predicted)
    notes += comparison.notes
    enough = _ROWS_PER_COEFFICIENT * (classifier.mechanism_test_.df + 1)
    if classifier.mechanism_ and len(X) < enough:
        notes.append("There are few rows for a model this large, so the p-values are rough.")
    truth = np.full(len(X), UNLABELLED) if inputs.truth is None else inputs.truth.codes
    asked = X.index[answers.to_confirm(comparison, truth)]
    return Analysis(
        classifier, X, y, inputs.label, fitted, second, estimates, notes, comparison, truth, asked
    )


def _wrapped(text: str) -> str:
    """For a terminal; a file or a pipe gets each paragraph as one line."""
    return fill(text, _LINE, break_on_hyphens=False) if sys.stdout.isatty() else text


def _plain(table: pd.DataFrame) -> str:
    return table.to_string(float_format="{:.4g}".format, index_names=False)
