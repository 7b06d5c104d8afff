"""The coverage of the classifier's intervals, from samples of one feature fitted together."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from missinglabels import GaussianClasses
from missinglabels.classifier.notices import CLEARLY
from missinglabels.fitting.estimators import Options
from missinglabels.fitting.normal.estimators import NormalFits
from missinglabels.fitting.normal.uncertainty import class_variances
from missinglabels.fitting.sample import UNLABELLED, whitened
from missinglabels.model.scores import Array, Integers
from missinglabels.studies.replications import Labeller

PARAMETERS = ["intercept", "slope", "class 1 mean"]
_FIRST_MEAN = 2  # its place in `class_variances`, after the two priors
_HALF_WIDTH = ndtri(0.975)  # of a 95% interval, in standard errors


class Reported(NamedTuple):
    """What `summary` reports of `PARAMETERS`, with a row for each sample."""

    estimates: Array
    errors: Array


def reported(X: Array, y: Integers) -> tuple[dict[str, Reported], int]:
    """For each estimator, from features (B, n, 1); and how many full fits warn of the mechanism.

    The classifier would give the same, a sample at a time and far more slowly.
    """
    fits = NormalFits(whitened(X, y, g=2, quadratic=False), Options())
    rule = slice(fits.samples.rule_size)
    ignoring = np.linalg.inv(fits.information("ignoring", fits.ignoring.theta))
    modelled = np.linalg.inv(fits.information("full", fits.full.theta))[:, rule, rule]
    full = np.where(fits.partial[:, None, None], modelled, ignoring)
    found = {
        "full": _in_own_units(fits, fits.estimate("full").theta, full),
        "adaptive": _in_own_units(fits, fits.estimate("ignoring").theta, ignoring),
    }
    return found, int(np.sum(fits.boundary_pvalue < CLEARLY))


def coverage(
    classes: GaussianClasses, labeller: Labeller, n: int, replications: int, seed: int
) -> pd.DataFrame:
    """How often each 95% interval holds the truth, and how many fits warn of the mechanism."""
    rng = np.random.default_rng(seed)
    X, y = np.empty((replications, n, 1)), np.empty((replications, n), dtype=np.intp)
    for rows, labels in zip(X, y, strict=True):
        rows[:], labels[:] = classes.sample(n, rng)
        labels[np.less(rng.random(n), labeller(rows, labels))] = UNLABELLED
    found, warned = reported(X, y)
    truth = np.append(classes.beta, classes.means[0])
    shares = {
        estimator: np.mean(np.abs(estimates - truth) <= _HALF_WIDTH * errors, axis=0)
        for estimator, (estimates, errors) in found.items()
    }
    table = pd.DataFrame(shares, PARAMETERS).T.rename_axis("estimator")
    return table.assign(warnings=pd.Series({"full": warned, "adaptive": 0}))  # which never warns


def _in_own_units(fits: NormalFits, theta: Array, covariances: Array) -> Reported:
    """From whitened parameters and the covariances of their rules."""
    samples, classes = fits.samples, fits.family.classes(theta)
    of_rule = samples.in_own_units(samples.in_own_units(covariances).mT).diagonal(axis1=1, axis2=2)
    of_mean = [
        class_variances(GaussianClasses(priors, means, common), root, samples.n, covariance)
        for priors, means, (common,), root, covariance in zip(
            *classes, samples.root, covariances, strict=True
        )
    ]
    beta = samples.in_own_units(fits.family.beta(theta))[:, 0]
    mean = samples.centre + classes.means[:, 0] * samples.root[:, 0]
    return Reported(np.c_[beta, mean], np.sqrt(np.c_[of_rule, np.array(of_mean)[:, _FIRST_MEAN]]))
