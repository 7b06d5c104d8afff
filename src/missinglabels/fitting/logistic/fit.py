"""One sample's logistic model, with all that is reported about it."""

from dataclasses import dataclass

import numpy as np

from missinglabels.fitting.fit import (
    Fit,
    LikelihoodRatioTest,
    LinearScores,
    only,
    reordering,
    shared_fields,
)
from missinglabels.fitting.logistic.estimators import REASONS, LogisticFits
from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, Integers


@dataclass(frozen=True)
class DifficultyTest(LikelihoodRatioTest):
    """Whether missing labels depend on held-out difficulty."""

    hard: bool  # whether it is the hard rows, and not the easy ones, that lose them more often


@dataclass(frozen=True)
class LogisticFit(Fit):
    """Its parameters are the rule's coefficients."""

    beta: Array  # (c, p + 1), against the last class
    anchor: Array  # the rule on which intervals are centred
    ridge: float
    reasons: dict[str, float] | None  # the adaptive estimator's weights
    rates: Array  # (g,) each class's share of missing labels, were the class the reason

    @property
    def g(self) -> int:
        return len(self.beta) + 1

    def linear_scores(self) -> LinearScores:
        each = sc.with_reference(self.beta)
        each -= each.mean(axis=0)
        return LinearScores(slopes=each[:, 1:], levels=each[:, 0])

    def values(self, *, anchored: bool) -> Array:
        return self.rule_map() @ (self.anchor if anchored else self.beta).ravel()


def difficulty_test(fits: LogisticFits) -> DifficultyTest:
    """The held-out test, for a batch of one sample."""
    if not fits.partial.item():
        return DifficultyTest.of(np.nan, 1, hard=False)
    hard = fits.by_difficulty.hard.item()
    return DifficultyTest.of(fits.difficulty_statistic.item(), 1, hard=hard)


def logistic_fit(fits: LogisticFits, likelihood: str, order: Integers) -> LogisticFit:
    """The result for a batch of one sample, whose classes were fitted in `order`."""
    estimate, back = fits.estimate(likelihood), np.argsort(order)
    adaptive = likelihood == "adaptive" and fits.partial.item()
    anchor = fits.corrected_for_class() if adaptive else estimate.theta
    return LogisticFit(
        **shared_fields(fits, likelihood, estimate, order),
        missingness_test=difficulty_test(fits),
        beta=reordering(back) @ only(fits.family.beta(estimate.theta)),
        anchor=reordering(back) @ only(fits.family.beta(anchor)),
        ridge=fits.family.ridge.item(),
        reasons=dict(zip(REASONS, only(fits.reasons).tolist(), strict=True)) if adaptive else None,
        rates=only(fits.by_class.rates)[back] if fits.partial.item() else np.zeros(len(back)),
    )
