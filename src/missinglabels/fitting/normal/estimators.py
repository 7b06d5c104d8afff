"""The normal model's adaptive estimate."""

import numpy as np

from missinglabels.fitting.estimators import Estimate, Fits, Options
from missinglabels.fitting.normal.common import Common, TwoClasses
from missinglabels.fitting.normal.family import Normal
from missinglabels.fitting.normal.separate import Separate
from missinglabels.fitting.sample import Samples
from missinglabels.fitting.search import Status
from missinglabels.model.mechanisms import resolve
from missinglabels.model.scores import Array

_AKAIKE = 2  # the statistic that one more parameter must earn


class NormalFits(Fits):
    """Fits of normal classes to whitened samples."""

    family: Normal

    def __init__(self, samples: Samples, options: Options) -> None:
        kind = resolve(options.mechanism, samples.g, samples.quadratic)
        super().__init__(_family_of(samples), kind, options)

    def adaptive(self) -> Estimate:
        """From the ignoring fit towards the full one, as far as the mechanism test allows."""
        full = self.full_classes
        weight = np.nan_to_num(_mechanism_weight(self.boundary_statistic, self.df))
        theta = np.where(weight[:, None] == 1, full, self.ignoring.theta)
        if len(index := np.flatnonzero((weight > 0) & (weight < 1))):
            theta[index] = self.family.between(theta[index], full[index], weight[index], index)
        full_status = np.where(weight > 0, self.full.status, Status.CONVERGED)
        return Estimate(theta, np.maximum(self.ignoring.status, full_status), weight, weight > 0)

    def log_likelihood(self, theta: Array, value: Array) -> Array:
        """Of the features as given, not as whitened."""
        samples = self.samples
        value = value - samples.n * np.log(samples.root.diagonal(axis1=1, axis2=2)).sum(axis=1)
        if samples.ridge.any():
            covariances = self.family.classes(self.full_likelihood.split(theta).classes).covariances
            traces = np.linalg.solve(covariances, samples.ridge[:, None]).trace(axis1=2, axis2=3)
            value += samples.n / 2 * traces.mean(axis=1)
        return super().log_likelihood(theta, value)


def _family_of(samples: Samples) -> Normal:
    """The parameterisation that suits the samples."""
    if samples.quadratic:
        return Separate(samples)
    return TwoClasses(samples) if samples.g == 2 else Common(samples)


def _mechanism_weight(statistic: Array, df: int) -> Array:
    """How far to move from the ignoring fit towards the full one: min(1, max(2, df) / T)."""
    allowance = max(_AKAIKE, df)
    return allowance / np.maximum(statistic, allowance)
