"""One sample's normal classes, with all that is reported about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from missinglabels.fitting.fit import Fit, LikelihoodRatioTest, LinearScores, only, shared_fields
from missinglabels.fitting.normal.estimators import NormalFits
from missinglabels.fitting.normal.uncertainty import class_variances
from missinglabels.fitting.search import Status
from missinglabels.model import scores as sc
from missinglabels.model.classes import GaussianClasses
from missinglabels.model.scores import Array, Integers


class CollapseError(ValueError):
    """Every start ended with a class that has no spread."""


@dataclass(frozen=True)
class NormalFit(Fit):
    """Its parameters are priors, means, the covariances' upper triangles, and any linear rule."""

    classes: GaussianClasses
    anchor: GaussianClasses  # where intervals are centred: the ignoring fit, if this is adaptive

    @property
    def g(self) -> int:
        return self.classes.g

    def linear_scores(self) -> LinearScores | None:
        classes = self.classes
        if classes.quadratic:
            return None
        slopes = np.linalg.solve(classes.covariance, classes.means.T).T
        return LinearScores(slopes, np.log(classes.priors) - np.vecdot(slopes, classes.means) / 2)

    def scores(self, z: Array) -> Array:
        if self.classes.quadratic:
            return sc.with_reference(self.classes.scores(z)).T
        return super().scores(z)

    def names(self, classes: Sequence[object], features: Sequence[str]) -> list[str]:
        pairs = [f"{a}, {b}" for a, b in combinations_with_replacement(features, 2)]
        names = [f"prior[{k}]" for k in classes]
        names += [f"mean[{k}, {x}]" for k in classes for x in features]
        if self.classes.quadratic:
            return names + [f"covariance[{k}, {pair}]" for k in classes for pair in pairs]
        return names + [f"covariance[{pair}]" for pair in pairs] + super().names(classes, features)

    def values(self, *, anchored: bool) -> Array:
        classes = self.anchor if anchored else self.classes
        a, b = np.triu_indices(classes.p)
        return np.r_[
            classes.priors,
            (self.centre + classes.means @ self.root.T).ravel(),
            (self.root @ classes.covariances @ self.root.T)[:, a, b].ravel(),
            [] if classes.quadratic else self.rule_map() @ classes.beta.ravel(),
        ]

    def variances(self, covariance: Array) -> Array:
        own = class_variances(self.anchor, self.root, self.n, covariance)
        return own if self.classes.quadratic else np.r_[own, super().variances(covariance)]


def normal_fit(fits: NormalFits, likelihood: str, order: Integers) -> NormalFit:
    """The result for a batch of one sample, whose classes were fitted in `order`."""
    estimate = fits.estimate(likelihood)
    if estimate.status.item() == Status.COLLAPSED:
        raise CollapseError

    def classes_at(theta: Array) -> GaussianClasses:
        priors, means, covariances = map(only, fits.family.classes(theta))
        back = np.argsort(order)
        covariance = covariances[back] if fits.samples.quadratic else only(covariances)
        return GaussianClasses(priors[back], means[back], covariance)

    fields, statistic = shared_fields(fits, likelihood, estimate, order), np.nan
    if estimate.modelled.item() and fits.ignoring.status.item() < Status.COLLAPSED:
        null = fits.log_likelihood(fits.ignoring.theta, fits.ignoring.value) + fits.by_chance
        statistic = 2 * max(fields["joint_maximum"] - null.item(), 0.0)
    classes = classes_at(estimate.theta)
    return NormalFit(
        **fields,
        missingness_test=LikelihoodRatioTest.of(statistic, fits.missingness.size - 1),
        classes=classes,
        anchor=classes_at(fits.ignoring.theta) if likelihood == "adaptive" else classes,
    )
