"""Fitting the classifier to a user's file."""

from dataclasses import dataclass, field
from inspect import signature
from pathlib import Path
from typing import Any

import pandas as pd

from missinglabels.classifier.estimator import MissingLabelClassifier
from missinglabels.commands.classified import Classified, classify
from missinglabels.commands.inputs import read_inputs
from missinglabels.commands.notes import naming, noting
from missinglabels.data.tables import quoted
from missinglabels.display.words import describe_model, verdict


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
    truth: pd.Categorical | None = None  # confirmed classes, with the categories of `y`
    to_confirm: pd.Index = field(default_factory=lambda: pd.Index([]))  # row numbers

    def data_sentence(self) -> str:
        """What was read."""
        counts = ", ".join(f"{count:,} {name!r}" for name, count in self.y.value_counts().items())
        return (
            f"{self.fitted.path.name} has {len(self.X):,} rows: {counts} and "
            f"{self.y.isna().sum():,} with no label in {self.label!r}. The features are "
            f"{quoted(self.X.columns, 50)}."
        )

    def model_sentence(self) -> str:
        """What was fitted."""
        return describe_model(self.classifier)

    def verdict(self) -> tuple[str, str]:
        """Whether modelling the mechanism is supported, and why."""
        return verdict(self.classifier, int(self.y.isna().sum()))

    def main_estimates(self) -> pd.DataFrame:
        """The summary without the covariances, whose number grows as the features' square."""
        return self.estimates[~self.estimates.index.str.startswith("covariance[")]

    def least_certain(self, count: int = 10) -> pd.DataFrame:
        """The rows nearest a boundary, with their first column, label and prediction."""
        return self.fitted.least_certain(count, self.label)

    def text(self) -> str:
        """What the command prints."""
        estimates = self.main_estimates().to_string(float_format="{:.4g}".format)
        parts = [self.data_sentence(), self.model_sentence(), estimates, ". ".join(self.verdict())]
        return "\n\n".join([*parts, "\n".join(self.notes)])


def analyse(file: str | Path, label: str, *, model: str | None = None, **options: Any) -> Analysis:
    """Read `file` and fit it; `options` are those of `read_inputs` and `MissingLabelClassifier`.

    Whatever was assumed, left out or warned of on the way is listed in the result's `notes`.
    """
    declared = signature(read_inputs).parameters
    reading = {name: options.pop(name) for name in declared if name in options}
    inputs = read_inputs(file, label, released_columns=model == "normal", **reading)
    if model not in (None, "normal"):
        options["model"] = model
    X, y, notes = inputs.X, inputs.y, inputs.notes
    with noting(notes), naming(Path(file)):
        classifier = MissingLabelClassifier(unlabelled=None, **options).fit(X, y)
        estimates = classifier.summary()
        fitted = classify(classifier, inputs.fitted)
        second = classify(classifier, inputs.second) if inputs.second else None
    if classifier.mechanism_ and len(X) < 10 * (classifier.mechanism_test_.df + 1):
        notes.append("There are few rows for a model this large, so the p-values are rough.")
    return Analysis(classifier, X, y, inputs.label, fitted, second, estimates, notes, inputs.truth)
