"""The public attributes of a fitted classifier, in the units of the features."""

from typing import Any

import numpy as np

from missinglabels.fitting.fit import Fit
from missinglabels.fitting.logistic.fit import LogisticFit
from missinglabels.fitting.normal.fit import NormalFit
from missinglabels.fitting.search import Status
from missinglabels.model.scores import Array, Integers

NORMAL_ONLY = ("priors_", "means_", "covariance_")


def rescaled(fit: Fit, keep: Integers, X: Array) -> Array:
    """The rows as the fit sees them."""
    return (X[:, keep] - fit.centre) @ np.linalg.inv(fit.root).T


def attributes(fit: Fit, keep: Integers, X: Array) -> dict[str, Any]:
    """For a fit to the columns `keep` of X."""
    mechanism = fit.mechanism
    found: dict[str, Any] = {
        "mechanism_": mechanism,
        "xi_": np.array([mechanism.xi0, mechanism.xi1] if mechanism else [np.nan, np.nan]),
        "mechanism_weight_": fit.weight,
        "mechanism_test_": fit.mechanism_test,
        "missingness_test_": fit.missingness_test,
        "log_likelihood_": fit.log_likelihood,
        "aic_": 2 * fit.n_parameters - 2 * fit.joint_maximum,
        "bic_": float(np.log(fit.n)) * fit.n_parameters - 2 * fit.joint_maximum,
        "converged_": fit.status == Status.CONVERGED,
        "n_iter_": fit.evaluations,
        "best_start_": fit.start,
    }
    if isinstance(fit, LogisticFit):
        found |= {"ridge_": fit.ridge, "reason_weights_": fit.reasons, "missing_rates_": fit.rates}
    if isinstance(fit, NormalFit):
        found |= _classes(fit, keep, X)
    if linear := fit.linear_scores():
        slopes, levels = linear
        if fit.g == 2:
            slopes, levels = np.diff(slopes, axis=0), np.diff(levels)
        coef = np.zeros((len(slopes), X.shape[1]))
        coef[:, keep] = np.linalg.solve(fit.root.T, slopes.T).T
        found |= {"coef_": coef, "intercept_": levels - coef[:, keep] @ fit.centre}
    return found


def _classes(fit: NormalFit, keep: Integers, X: Array) -> dict[str, Any]:
    centre, loadings = fit.centre, fit.root
    if len(keep) < X.shape[1]:  # a column left out is an exact function of those kept
        centre = X.mean(axis=0, dtype=float)
        loadings = np.linalg.lstsq(rescaled(fit, keep, X), X - centre)[0].T
        loadings[keep] = fit.root
    return {
        "priors_": fit.classes.priors.copy(),
        "means_": centre + fit.classes.means @ loadings.T,
        "covariance_": loadings @ fit.classes.covariance @ loadings.T,
    }
