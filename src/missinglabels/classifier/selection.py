"""From checked rows to a fit: which columns, and which model."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from numpy.linalg import LinAlgError

from missinglabels.classifier import features, notices
from missinglabels.fitting.choice import ASKED_FOR, Choice, choose, plain_choice
from missinglabels.fitting.estimators import Options
from missinglabels.fitting.fit import Fit
from missinglabels.fitting.normal.fit import CollapseError
from missinglabels.fitting.single import fit_one, with_held_out_test
from missinglabels.model.scores import Array, Integers

_SINGULAR = "the features are too nearly collinear to estimate their covariance"


class Selected(NamedTuple):
    choice: Choice
    columns: features.Columns
    fit: Fit


def select_and_fit(
    X: Array,
    codes: Integers,
    classes: Sequence[object],
    names: Sequence[str],
    model: str,
    likelihood: str,
    options: Options,
) -> Selected:
    """Fit the model named, or the one that "auto" chooses, to the columns that it can use."""
    g = len(classes)
    choice, columns = _select(X, codes, g, names, model, options)
    rows = columns.of(X)
    if choice.model == "normal" and not options.shrinkage:
        features.check_rows(len(rows), len(columns.keep), g, options.quadratic)
    try:
        fit = fit_one(rows, codes, g, choice.model, likelihood, options)
    except CollapseError:
        kept = [names[j] for j in columns.keep]
        message = notices.collapse_message(rows, codes, classes, kept, options.quadratic)
        raise ValueError(message) from None
    except LinAlgError:
        raise ValueError(f"{_SINGULAR}: use shrinkage (0.1, say) or the logistic model") from None
    if model == "auto" and choice.model == "normal":
        fit = with_held_out_test(fit, rows, codes, options)
    return Selected(choice, columns, fit)


def _select(
    X: Array, codes: Integers, g: int, names: Sequence[str], model: str, options: Options
) -> tuple[Choice, features.Columns]:
    varying = features.varying_columns(X, names)
    features.check_size(len(varying.keep), g, options.quadratic)
    independent = cache(lambda: features.independent_columns(X, names, varying))
    if model == "auto":
        plain = plain_choice(varying.of(X), [names[j] for j in varying.keep], options)
        choice = plain or _choice_by_fit(independent().of(X), codes, g, options)
    else:
        choice = Choice(model, ASKED_FOR)
    if choice.model == "logistic" and options.penalty:
        return choice, varying  # the ridge shares a slope among collinear columns
    return choice, independent()


def _choice_by_fit(X: Array, codes: Integers, g: int, options: Options) -> Choice:
    try:
        (choice,) = choose(X[None], codes[None], g, options)
    except LinAlgError:
        return Choice("logistic", _SINGULAR)
    return choice
