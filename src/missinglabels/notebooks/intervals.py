"""The coverage of the classifier's intervals, from samples of one feature fitted together."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from missinglabels import GaussianClasses
from missinglabels.classifier.notices import CLEARLY
from missinglabels.fitting.estimators import Options
from missinglabels.fitting.normal.estimators import NormalFits
from missinglabels.fitting.normal.uncertainty import class_variances
from missinglabels.fitting.sample import UNLABELLED, whitened
from missinglabels.model.scores import Array
from missinglabels.studies.replications import Labeller

PARAMETERS = ["intercept", "slope", "class 1 mean"]
_FIRST_MEAN = 2  # its place in `class_variances`, after the two priors


def estimates_and_errors(fits: NormalFits, likelihood: str) -> tuple[Array, Array]:
    """What `summary` reports of `PARAMETERS`, (B, 3), for the full or the ignoring likelihood."""
    samples, theta = fits.samples, fits.estimate(likelihood).theta
    rule = slice(samples.rule_size)
    covariances = np.linalg.inv(fits.information("ignoring", fits.ignoring.theta))
    if likelihood == "full":
        modelled = np.linalg.inv(fits.information("full", fits.full.theta))[:, rule, rule]
        covariances[fits.partial] = modelled[fits.partial]
    of_rule = samples.in_own_units(samples.in_own_units(covariances).mT).diagonal(axis1=1, axis2=2)
    classes = fits.family.classes(theta)
    of_mean = [
        class_variances(GaussianClasses(priors, means, common), root, samples.n, covariance)
        for priors, means, (common,), root, covariance in zip(
            *classes, samples.root, covariances, strict=True
        )
    ]
    beta = samples.in_own_units(fits.family.beta(theta))[:, 0]
    mean = samples.centre + classes.means[:, 0] * samples.root[:, 0]
    return np.c_[beta, mean], np.sqrt(np.c_[of_rule, np.array(of_mean)[:, _FIRST_MEAN]])


def coverage(
    classes: GaussianClasses, labeller: Labeller, n: int, replications: int, seed: int
) -> pd.DataFrame:
    """How often each 95% interval holds the truth, and how many fits warn of the mechanism."""
    rng = np.random.default_rng(seed)
    X, y = np.empty((replications, n, 1)), np.empty((replications, n), dtype=np.intp)
    for rows, labels in zip(X, y, strict=True):
        rows[:], labels[:] = classes.sample(n, rng)
        labels[np.less(rng.random(n), labeller(rows, labels))] = UNLABELLED
    fits = NormalFits(whitened(X, y, classes.g, quadratic=False), Options())
    truth, shares = np.append(classes.beta, classes.means[0]), {}
    # The adaptive estimator reports the ignoring fit's intervals, and never warns.
    for estimator, likelihood in {"full": "full", "adaptive": "ignoring"}.items():
        estimates, errors = estimates_and_errors(fits, likelihood)
        shares[estimator] = np.mean(np.abs(estimates - truth) <= ndtri(0.975) * errors, axis=0)
    table = pd.DataFrame(shares, PARAMETERS).T.rename_axis("estimator")
    return table.assign(warnings=[np.sum(fits.boundary_pvalue < CLEARLY), 0])
