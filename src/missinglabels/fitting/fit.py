"""What the classifier keeps of one fitted sample. No rows are kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import chdtrc, logit

from missinglabels.fitting.estimators import Estimate, Fits
from missinglabels.fitting.missingness import LEVEL, SLOPE
from missinglabels.fitting.search import Status
from missinglabels.model.mechanisms import Mechanism, landmarks
from missinglabels.model.scores import Array, Integers


@dataclass(frozen=True)
class LikelihoodRatioTest:
    """A likelihood-ratio test. Statistic and p-value are NaN where there was nothing to test."""

    statistic: float
    df: int
    pvalue: float

    @classmethod
    def of(cls, statistic: float, df: int, **more: Any) -> Self:
        return cls(statistic, df, float(chdtrc(df, statistic)), **more)


class LinearScores(NamedTuple):
    """Each class's log posterior, up to a constant for each row: z @ slopes.T + levels."""

    slopes: Array  # (g, p)
    levels: Array  # (g,)


@dataclass(frozen=True)
class Fit:
    """A model for z, where the features are centre + root z. Each model has a subclass."""

    centre: Array
    root: Array
    n: int
    mechanism: Mechanism | None
    weight: float
    log_likelihood: float
    joint_maximum: float  # which always covers the indicators: what AIC and BIC compare
    n_parameters: int
    mechanism_test: LikelihoodRatioTest
    missingness_test: LikelihoodRatioTest
    status: Status
    evaluations: int
    start: int
    collapses: int
    information: Array  # observed, about the anchor's rule and the mechanism's natural parameters

    @property
    def g(self) -> int:
        raise NotImplementedError

    def linear_scores(self) -> LinearScores | None:
        """None if the boundaries are curved."""
        raise NotImplementedError

    def scores(self, z: Array) -> Array:
        """Log posterior (n, g), up to a constant for each row."""
        linear = self.linear_scores()
        assert linear
        return z @ linear.slopes.T + linear.levels

    def names(self, classes: Sequence[object], features: Sequence[str]) -> list[str]:
        """Of the parameters that people read, less the mechanism's."""
        if len(classes) == 2:
            return ["intercept", *(f"coef[{x}]" for x in features)]
        names = []
        for versus in (f"{k} vs {classes[0]}" for k in classes[1:]):
            names += [f"intercept[{versus}]", *(f"coef[{versus}, {x}]" for x in features)]
        return names

    def values(self, *, anchored: bool) -> Array:
        """Those parameters: as estimated, or at the anchor on which intervals are centred."""
        raise NotImplementedError

    def variances(self, covariance: Array) -> Array:
        """Their variances, given the covariance of the rule."""
        change = self.rule_map()
        return np.vecdot(change @ covariance, change)

    def rule_map(self) -> Array:
        """From the rule in z against the last class to that in the features against the first."""
        each, inverse = np.eye(self.g)[:, :-1], np.linalg.inv(self.root)
        change = np.block([[1, -inverse @ self.centre], [np.zeros((len(inverse), 1)), inverse.T]])
        return np.kron(each[1:] - each[0], change)

    def estimates(self, *, anchored: bool = False) -> Array:
        """`values`, then the mechanism's parameters, with alpha as its logit."""
        if not self.mechanism:
            return self.values(anchored=anchored)
        xi0, xi1, *further = vars(self.mechanism).values()
        return np.r_[self.values(anchored=anchored), xi0, xi1, logit(further)]

    def standard_errors(self) -> Array:
        """Of `estimates`. They are NaN if the observed information is not positive definite."""
        try:
            inverse_root = np.linalg.inv(np.linalg.cholesky(self.information))
        except np.linalg.LinAlgError:
            return np.full(len(self.estimates()), np.nan)
        covariance = inverse_root.T @ inverse_root
        k = len(covariance) - (self.mechanism.n_parameters if self.mechanism else 0)
        variances = self.variances(covariance[:k, :k])
        if self.mechanism:
            to_xi = np.eye(self.mechanism.n_parameters)
            to_xi[LEVEL, SLOPE] = -landmarks(type(self.mechanism), self.g).tie
            variances = np.r_[variances, np.vecdot(to_xi @ covariance[k:, k:], to_xi)]
        return np.sqrt(variances.clip(0))


def only(batch: Array) -> Array:
    """The one sample's entry in a batch of one."""
    (entry,) = batch
    return entry


def reordering(order: Integers) -> Array:
    """The matrix (c, c) that turns a rule for classes 0, 1, ... into one for those in `order`."""
    each = np.eye(len(order))[order, :-1]
    return each[:-1] - each[-1]


def shared_fields(
    fits: Fits, likelihood: str, estimate: Estimate, order: Integers
) -> dict[str, Any]:
    """The fields of `Fit`, but for the missingness test. The classes were fitted in `order`."""
    samples, missingness, modelled = fits.samples, fits.missingness, estimate.modelled.item()
    winner = fits.full if modelled else fits.ignoring
    theta, maximum = winner.theta, fits.log_likelihood(winner.theta, winner.value).item()
    log_likelihood = maximum
    if modelled and estimate.weight.item() < 1:
        theta = fits.with_mechanism(estimate.theta)
        value = fits.full_likelihood(theta, fits.everyone).value
        log_likelihood = fits.log_likelihood(theta, value).item()
    elif not modelled and not np.array_equal(theta, estimate.theta):
        value = fits.ignoring_likelihood(estimate.theta, fits.everyone).value
        log_likelihood = fits.log_likelihood(estimate.theta, value).item()

    information = only(fits.information(likelihood, theta))
    change, rule = np.eye(len(information)), slice(samples.rule_size)
    change[rule, rule] = np.kron(reordering(order), np.eye(samples.design.shape[1]))
    statistic = fits.boundary_statistic.item() if modelled else np.nan
    natural = only(fits.full_likelihood.natural(theta)) if modelled else None
    return {
        "centre": only(samples.centre),
        "root": only(samples.root),
        "n": samples.n,
        "mechanism": None if natural is None else missingness.mechanism(natural),
        "weight": estimate.weight.item(),
        "log_likelihood": log_likelihood,
        "joint_maximum": maximum if modelled else maximum + fits.by_chance.item(),
        "n_parameters": fits.family.n_parameters
        + (missingness.size if modelled else int(fits.partial.item())),
        "mechanism_test": LikelihoodRatioTest.of(statistic, fits.df),
        "status": Status(estimate.status.item()),
        "evaluations": winner.evaluations.item(),
        "start": winner.start.item(),
        "collapses": fits.collapses().item(),
        "information": change.T @ information @ change,
    }
