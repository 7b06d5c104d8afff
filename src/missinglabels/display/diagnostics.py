"""Two pictures of a fitted classifier."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from scipy.special import entr
from scipy.stats import binomtest
from sklearn.utils.validation import check_consistent_length

from missinglabels import checks
from missinglabels.classifier.estimator import MissingLabelClassifier
from missinglabels.classifier.labels import match
from missinglabels.display.style import BLACK, BLUE, GREY, STYLE, literal, scatter_classes
from missinglabels.model.scores import Array, Integers

_NEGLIGIBLE = 1e-12  # a relative spread that is only rounding
_GRID = 150  # points on each axis, for tracing the boundary


def plot_missingness(
    classifier: MissingLabelClassifier, X: Any, y: Any, *, bins: int = 10, ax: Axes | None = None
) -> Axes:
    """The share of missing labels against difficulty, with the fitted mechanism's curve.

    Difficulty is the entropy of the fitted posterior. The rows fall into `bins` groups of equal
    size, each shown with a 95% Wilson interval.
    """
    bins = checks.whole("bins", bins, least=1)
    missing = _codes(classifier, X, y) < 0
    log_posterior = classifier.predict_log_proba(X)
    difficulty = entr(np.exp(log_posterior)).sum(axis=1)
    order = np.argsort(difficulty, kind="stable")
    groups = np.array_split(order, min(bins, len(order)))
    shares = np.array([missing[rows].mean() for rows in groups])
    tests = [binomtest(int(missing[rows].sum()), len(rows)) for rows in groups]
    limits = np.array([tuple(test.proportion_ci(method="wilson")) for test in tests])
    with rc_context(STYLE):
        ax = ax or _new_axes()
        ax.errorbar(
            [difficulty[rows].mean() for rows in groups], shares, np.abs(limits.T - shares),
            color=BLACK, marker="s", markersize=4, linestyle="none", elinewidth=1, label="observed",
        )  # fmt: skip
        ax.axhline(missing.mean(), color=GREY, linestyle=":", label="completely at random")
        if classifier.mechanism_ is not None:
            scores = (log_posterior[order, :-1] - log_posterior[order, -1:]).T
            fitted = classifier.mechanism_.probability(scores)
            ax.plot(difficulty[order], fitted, color=BLUE, linestyle="-", label="fitted")
        ax.set(xlabel="difficulty (entropy, nats)", ylabel="share unlabelled", ylim=(-0.03, 1.03))
        ax.legend()
    return ax


def plot_boundary(
    classifier: MissingLabelClassifier, X: Any, y: Any, *, ax: Axes | None = None
) -> Axes:
    """The rows by class, with the fitted boundary.

    One feature is drawn as a strip for each class. More than two are projected on the plane that
    best separates the classes, and the boundary is drawn where it cuts that plane.
    """
    codes, rows = _codes(classifier, X, y), np.asarray(X, dtype=float)
    columns = getattr(classifier, "feature_names_in_", None)
    p, names = rows.shape[1], classifier.classes_.tolist()
    titles = [f"x{j}" for j in range(p)] if columns is None else list(map(literal, columns))
    basis: Array = np.eye(2, p)
    origin: Array = np.zeros(p)
    points = rows
    if p == 1:
        jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(rows))
        points, titles = np.column_stack([rows, codes + jitter]), [titles[0], ""]
    elif p > 2:
        origin, projection, basis = _plane(classifier, X, rows)
        points = (rows - origin) @ projection
        second = "second discriminant direction" if len(names) > 2 else "an uncorrelated direction"
        titles = ["first discriminant direction", second]

    with rc_context(STYLE):
        ax = ax or _new_axes()
        scatter_classes(ax, points, codes, names)
        grid = np.meshgrid(np.linspace(*ax.get_xlim(), _GRID), np.linspace(*ax.get_ylim(), _GRID))
        places = origin + np.stack(grid, axis=-1).reshape(-1, 2) @ basis
        scores = classifier.predict_log_proba(
            places if columns is None else pd.DataFrame(places, columns=columns)
        )
        for k in range(1, len(names)):
            lead = (scores[:, k] - np.delete(scores, k, axis=1).max(axis=1)).reshape(_GRID, _GRID)
            if lead.min() < 0 < lead.max():
                ax.contour(*grid, lead, levels=[0], colors=BLACK, linewidths=1.2)
        ax.set(xlabel=titles[0], ylabel=titles[1])
        if p == 1:
            ax.set_yticks([])
        ax.legend(markerscale=1.8, frameon=True, ncols=1 + len(names) // 11)
    return ax


def _codes(classifier: MissingLabelClassifier, X: Any, y: Any) -> Integers:
    if not isinstance(classifier, MissingLabelClassifier):
        raise ValueError(
            f"classifier must be a MissingLabelClassifier, got a {type(classifier).__name__}: pass "
            "a search's best_estimator_, or pipeline[-1] with pipeline[:-1].transform(X)"
        )
    classifier.predict(X)  # checks that it is fitted, and to these columns
    codes = match(y, classifier.classes_, classifier.unlabelled)
    check_consistent_length(X, codes)
    if codes.max() == len(classifier.classes_):
        raise ValueError("y holds a label that the classifier was not fitted to")
    return codes


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.subplots()[1]


def _plane(classifier: MissingLabelClassifier, X: Any, rows: Array) -> tuple[Array, Array, Array]:
    """An origin, the map from features to Fisher's two leading coordinates (p, 2), and back."""
    if classifier.model_ == "normal":
        priors, means, within = classifier.priors_, classifier.means_, classifier.covariance_
        within = np.tensordot(priors, within, axes=1) if within.ndim == 3 else within
    else:  # normal classes with these means and this covariance have the same slopes
        priors, within = classifier.predict_proba(X).mean(axis=0), np.cov(rows.T)
        slopes = classifier.coef_ * [[0], [1]] if len(priors) == 2 else classifier.coef_
        means = rows.mean(axis=0) + (slopes - priors @ slopes) @ within
    origin, scale = priors @ means, np.sqrt(within.diagonal())
    scale = np.where(scale > _NEGLIGIBLE * np.abs(means).max(axis=0), scale, np.inf)
    variances, axes = np.linalg.eigh(within / np.outer(scale, scale))
    kept = variances > _NEGLIGIBLE
    whiten = (axes[:, kept] / np.sqrt(variances[kept]))[:, ::-1] / scale[:, None]
    between = np.sqrt(priors)[:, None] * (means - origin) @ whiten
    leading = np.linalg.svd(between)[2][: min(2, len(between) - 1)]
    directions = np.linalg.qr(np.column_stack([leading.T, np.eye(kept.sum())]))[0][:, :2]
    projection = np.zeros((len(scale), 2))
    projection[:, : directions.shape[1]] = whiten @ directions
    return origin, projection, projection.T @ within
