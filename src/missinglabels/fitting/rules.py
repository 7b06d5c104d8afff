"""Many samples fitted at once, keeping only each one's rule: what a simulation needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from missinglabels.fitting.choice import choose, plain_choice
from missinglabels.fitting.estimators import Fits, Options
from missinglabels.fitting.logistic.estimators import LogisticFits
from missinglabels.fitting.normal.closed_form import discriminant_analysis
from missinglabels.fitting.normal.estimators import NormalFits
from missinglabels.fitting.sample import Samples, standardised
from missinglabels.fitting.search import Status
from missinglabels.model.scores import Array, Integers


@dataclass(frozen=True)
class Rules:
    """One estimator's rule for each sample."""

    beta: Array  # (B, c, K), in the features' own units
    status: Integers
    details: dict[str, np.ndarray] = field(default_factory=dict)  # further columns to report


def labelled_rules(samples: Samples, labels: Integers) -> Rules:
    """Discriminant analysis of the rows that have a label."""
    beta, exists = discriminant_analysis(samples, labels)
    return Rules(samples.in_own_units(beta), np.where(exists, Status.CONVERGED, Status.COLLAPSED))


def estimate_rules(
    X: Array, samples: Samples, model: str, likelihoods: Sequence[str], options: Options
) -> dict[str, Rules]:
    """Each named estimator's rules, for features (B, n, p) and their whitened `samples`.

    A maximum that several estimators need is found once.
    """
    if model == "auto":
        return _chosen_rules(X, samples, likelihoods, options)
    if model == "logistic":
        return _logistic_rules(X, samples.labels, samples.g, likelihoods, options)
    normal = NormalFits(samples, options)
    return {
        k: labelled_rules(samples, samples.labels) if k == "labelled" else _rules(normal, k)
        for k in likelihoods
    }


def _logistic_rules(
    X: Array, labels: Integers, g: int, likelihoods: Sequence[str], options: Options
) -> dict[str, Rules]:
    fits = LogisticFits(standardised(X, labels, g), options)
    return {k: _rules(fits, "ignoring" if k == "labelled" else k) for k in likelihoods}


def _rules(fits: Fits, likelihood: str) -> Rules:
    estimate = fits.estimate(likelihood)
    beta = fits.samples.in_own_units(fits.family.beta(estimate.theta))
    if likelihood != "adaptive":
        return Rules(beta, estimate.status.copy())
    details = {"weight": estimate.weight, "pvalue": fits.boundary_pvalue}
    return Rules(beta, estimate.status.copy(), details)


def _chosen_rules(
    X: Array, samples: Samples, likelihoods: Sequence[str], options: Options
) -> dict[str, Rules]:
    """The normal model's rules, overwritten where the logistic model is chosen."""
    names = [f"x{j}" for j in range(samples.p)]
    by_fit = choose(X, samples.labels, samples.g, options)
    choices = [plain_choice(x, names, options) or c for x, c in zip(X, by_fit, strict=True)]
    models = np.array([choice.model for choice in choices])
    found = estimate_rules(X, samples, "normal", likelihoods, options)
    if len(rows := np.flatnonzero(models == "logistic")):
        logistic = _logistic_rules(X[rows], samples.labels[rows], samples.g, likelihoods, options)
        for name, other in logistic.items():
            found[name].beta[rows], found[name].status[rows] = other.beta, other.status
            for column, values in other.details.items():
                found[name].details[column][rows] = values
    return {k: Rules(r.beta, r.status, r.details | {"model": models}) for k, r in found.items()}
