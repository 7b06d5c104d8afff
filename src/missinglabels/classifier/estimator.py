"""`MissingLabelClassifier`."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from missinglabels import checks
from missinglabels.classifier import features, frames, labels, notices, summary
from missinglabels.fitting.estimators import LIKELIHOODS, PENALTIES
from missinglabels.fitting.fit import CollapseError, Fit, fit
from missinglabels.fitting.sample import UNLABELLED
from missinglabels.fitting.search import Search, Status
from missinglabels.model import scores as sc
from missinglabels.model.classes import GaussianClasses
from missinglabels.model.mechanisms import Mechanism, resolve
from missinglabels.model.scores import Array, Integers
from missinglabels.theory.efficiency import Asymptotics, asymptotics


class MissingLabelClassifier(ClassifierMixin, BaseEstimator):
    """Discriminant analysis that learns from which labels are missing.

    Parameters
    ----------
    likelihood : "adaptive", "full" or "ignoring"
        "full" is the paper's: it trusts that labels go missing at the classes' boundary.
        "ignoring" uses the unlabelled rows but not the reason. "adaptive" moves from the second
        towards the first as far as the data support the mechanism.
    covariance : "common" or "separate"
        One covariance matrix and linear boundaries, or one for each class and quadratic ones.
    mechanism : "auto", "squared_discriminant", "entropy", "log_entropy", "mixed" or a class
        "auto" is d² for two classes with a common covariance, and log entropy otherwise.
        A subclass of `Mechanism` fits a covariate of your own.
    penalty : "weak" or None
        "weak" keeps xi finite and fades as n grows. None is plain maximum likelihood.
    unlabelled : "auto" or a value
        NaN, None, pd.NA and "" always mark a missing label. Under "auto" so does -1, unless only
        one other class exists. None makes -1 an ordinary class.
    shrinkage : float or None
        Adds this multiple of each feature's variance to the diagonal of the covariance, for many
        features and few rows.
    n_init : "auto" or int
        Starting points. "auto" tries more than one where the first leaves doubt.
    max_iter : int
        Evaluations of the likelihood allowed from each start.
    random_state : int
        Seeds the later starting points and the bootstrap.

    Attributes
    ----------
    classes_, priors_, means_, covariance_
        Shapes (g,), (g,), (g, p), and (p, p) or (g, p, p).
    coef_, intercept_
        For a common covariance, as in scikit-learn's `LinearDiscriminantAnalysis`.
    mechanism_, xi_
        The fitted `Mechanism` and its (xi0, xi1); None and NaN if none was fitted.
    mechanism_weight_
        How far the fit leans on the mechanism, from 0 (ignoring) to 1 (full).
    mechanism_test_
        Is the labeller's boundary the classes' boundary? A small `pvalue` says no.
    missingness_test_
        Does missingness depend on difficulty at all? A small `pvalue` says yes.
    log_likelihood_
        At the estimate, with all constants and no penalty. It covers the missing-label
        indicators only if a mechanism was fitted.
    aic_, bic_
        Comparable among all fits to the same rows and columns, because they always cover the
        indicators: "ignoring" counts as missing completely at random, and "adaptive" as "full".
    converged_, n_iter_, best_start_
        How the winning start ended, its evaluations of the likelihood, and its number.

    Examples
    --------
    >>> X = [[0], [1], [2], [4], [5], [6], [8], [9], [10]]
    >>> y = ["low", "low", "low", None, None, None, "high", "high", "high"]
    >>> MissingLabelClassifier().fit(X, y).predict([[3], [7]]).tolist()
    ['low', 'high']
    """

    def __init__(
        self,
        likelihood: str = "adaptive",
        covariance: str = "common",
        mechanism: str | type[Mechanism] = "auto",
        penalty: str | None = "weak",
        unlabelled: Any = "auto",
        *,
        shrinkage: float | None = None,
        n_init: int | str = "auto",
        max_iter: int = 100,
        random_state: int | None = 0,
    ) -> None:
        self.likelihood = likelihood
        self.covariance = covariance
        self.mechanism = mechanism
        self.penalty = penalty
        self.unlabelled = unlabelled
        self.shrinkage = shrinkage
        self.n_init = n_init
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit features X (n, p) and labels y (n,), some of which may be missing."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)  # a fit that fails must not leave parts of an earlier one
        checks.one_of("covariance", self.covariance, ["common", "separate"])
        X = self._validate(X, reset=True)
        classes, codes = labels.encode(y, self.unlabelled)
        if len(X) != len(codes):
            raise ValueError(f"X has {len(X)} rows, but y has {len(codes)} labels")
        options = self._options(len(classes))
        keep, notes = features.informative_columns(
            X, self._names(), len(classes), options["quadratic"], options["shrinkage"] > 0
        )
        if notes:
            warnings.warn(f"left out of the fit: {'; '.join(notes)}", stacklevel=2)
        try:
            result = fit(X[:, keep] if notes else X, codes, len(classes), **options)
        except CollapseError:
            raise ValueError(notices.collapse_message(options["quadratic"])) from None
        self._fit, self._keep, self.classes_ = result, keep, classes
        self._publish(X)
        notices.warn_about(result, self.likelihood, self.penalty, self.max_iter)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each row."""
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Array:
        """Posterior probabilities (n, g), in the order of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> Array:
        """Logarithms of the posterior probabilities."""
        return log_softmax(self._scores(X), axis=1)

    def decision_function(self, X: Any) -> Array:
        """For two classes the log odds of `classes_[1]` (n,); otherwise class scores (n, g)."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Accuracy on the rows that have a label."""
        predicted = self._scores(X).argmax(axis=1)
        codes = labels.match(y, self.classes_, self.unlabelled)
        check_consistent_length(predicted, codes, sample_weight)
        known = codes != UNLABELLED
        if not known.any():
            raise ValueError("every label is missing, so there is nothing to score")
        if (codes[known] == len(self.classes_)).all():
            raise ValueError(f"no label in y is one of the classes {self.classes_.tolist()}")
        weights = None if sample_weight is None else np.asarray(sample_weight)[known]
        return float(np.average(predicted[known] == codes[known], weights=weights))

    def summary(
        self, level: float = 0.95, *, bootstrap: int | None = None, X: Any = None, y: Any = None
    ) -> pd.DataFrame:
        """Each parameter's `estimate`, `std_error` and interval from `lower` to `upper`.

        Errors come from the observed information or, given `bootstrap` and the training data X
        and y (which the classifier does not keep), from that many resamples of the rows.

        An adaptive fit reports the ignoring fit's errors and intervals for the classes. Those
        need not be centred on the estimate. They hold for any mechanism that depends only on the
        features, but not if one class is likelier to lose its label.
        """
        check_is_fitted(self)
        level = checks.proportion("level", level)
        names = self.classes_.tolist(), [self._names()[j] for j in self._keep]
        if bootstrap is None:
            return summary.wald_table(self._fit, *names, level)
        resamples = checks.whole("bootstrap", bootstrap, least=10)
        if X is None or y is None:
            raise ValueError("the bootstrap needs the training data: pass X= and y=")
        rows = self._validate(X, reset=False)[:, self._keep]
        codes, g = labels.match(y, self.classes_, self.unlabelled), len(self.classes_)
        offset = np.linalg.solve(self._fit.root, rows.mean(axis=0, dtype=float) - self._fit.centre)
        if (
            not len(rows) == len(codes) == self._fit.n
            or codes.max() == g
            or abs(offset).max() > 1e-4
        ):
            raise ValueError("X and y must be the data that the classifier was fitted to")
        options = self._options(g)

        def refit(chosen: Integers) -> Fit:
            if len(set(codes[chosen]) - {UNLABELLED}) < g:
                raise ValueError("a class has no labels")
            return fit(rows[chosen], codes[chosen], g, **options)

        seed = options["search"].seed
        return summary.bootstrap_table(self._fit, *names, level, refit, resamples, seed)

    def asymptotics(self, likelihood: str = "full") -> Asymptotics:
        """What the mechanism would be worth in large samples, were the fitted model true.

        `likelihood` is "full", "ignoring" or "complete". The result's `efficiency` is relative
        to having every label.
        """
        check_is_fitted(self)
        if self._fit.mechanism is None:
            raise ValueError(
                'no mechanism was fitted: that needs missing labels, and likelihood="adaptive" '
                'or "full"'
            )
        return asymptotics(self._fit.classes, self._fit.mechanism, likelihood=likelihood)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def _options(self, g: int) -> dict[str, Any]:
        """The constructor's arguments, checked, as `fit` takes them."""
        checks.one_of("likelihood", self.likelihood, LIKELIHOODS)
        checks.one_of("penalty", self.penalty, PENALTIES)
        quadratic = self.covariance == "separate"
        shrinkage = 0.0 if self.shrinkage is None else checks.finite("shrinkage", self.shrinkage)
        if shrinkage < 0:
            raise ValueError(f"shrinkage must not be negative, got {self.shrinkage!r}")
        seed = 0 if self.random_state is None else self.random_state
        return {
            "likelihood": self.likelihood,
            "quadratic": quadratic,
            "kind": resolve(self.mechanism, g, quadratic),
            "penalty": self.penalty,
            "shrinkage": shrinkage,
            "search": Search(
                None if self.n_init == "auto" else checks.whole("n_init", self.n_init, least=1),
                checks.whole("max_iter", self.max_iter, least=1),
                checks.whole("random_state", seed, least=0),
            ),
        }

    def _names(self) -> list[str]:
        default = [f"x{j}" for j in range(self.n_features_in_)]
        return list(getattr(self, "feature_names_in_", default))

    def _validate(self, X: Any, *, reset: bool) -> Array:
        types = [np.float64, np.float32]
        if reset and type(X) is np.ndarray and X.dtype in types and X.ndim == 2 and X.size:
            self.n_features_in_ = X.shape[1]  # validate_data would cost a tenth of a small fit
        else:
            X = frames.named(X)
            features.check_numeric(X)
            X = validate_data(self, X, reset=reset, dtype=types, ensure_all_finite=False)
        features.check_finite(X, self._names())
        return X

    def _whiten(self, X: Array) -> Array:
        return (X[:, self._keep] - self._fit.centre) @ np.linalg.inv(self._fit.root).T

    def _scores(self, X: Any) -> Array:
        """Log posterior (n, g), up to a constant for each row."""
        check_is_fitted(self)
        z, classes = self._whiten(self._validate(X, reset=False)), self._fit.classes
        if classes.quadratic:
            return sc.with_reference(classes.scores(z)).T
        slopes, levels = _linear_scores(classes)
        return z @ slopes.T + levels

    def _publish(self, X: Array) -> None:
        """Set the public attributes, in the units of the features."""
        result, classes, keep = self._fit, self._fit.classes, self._keep
        centre, loadings = result.centre, result.root
        if len(keep) < X.shape[1]:  # a column left out is an exact function of those kept
            centre = X.mean(axis=0, dtype=float)
            loadings = np.linalg.lstsq(self._whiten(X), X - centre)[0].T
            loadings[keep] = result.root
        self.priors_ = classes.priors.copy()
        self.means_ = centre + classes.means @ loadings.T
        self.covariance_ = loadings @ classes.covariance @ loadings.T
        if not classes.quadratic:
            slopes, levels = _linear_scores(classes)
            if classes.g == 2:
                slopes, levels = slopes[1:] - slopes[0], levels[1:] - levels[0]
            self.coef_ = np.zeros((len(slopes), X.shape[1]))
            self.coef_[:, keep] = np.linalg.solve(result.root.T, slopes.T).T
            self.intercept_ = levels - self.coef_ @ centre
        self.mechanism_ = mechanism = result.mechanism
        self.xi_ = np.array([mechanism.xi0, mechanism.xi1] if mechanism else [np.nan, np.nan])
        self.mechanism_weight_ = result.weight
        self.mechanism_test_ = result.mechanism_test
        self.missingness_test_ = result.missingness_test
        self.log_likelihood_ = result.log_likelihood
        self.aic_ = 2 * result.n_parameters - 2 * result.joint_maximum
        self.bic_ = float(np.log(result.n)) * result.n_parameters - 2 * result.joint_maximum
        self.converged_ = result.status == Status.CONVERGED
        self.n_iter_, self.best_start_ = result.evaluations, result.start


def _linear_scores(classes: GaussianClasses) -> tuple[Array, Array]:
    slopes = np.linalg.solve(classes.covariance, classes.means.T).T
    return slopes, np.log(classes.priors) - np.vecdot(slopes, classes.means) / 2
