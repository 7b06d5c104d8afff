"""Normal classes with a common covariance, whose rule fixes every other parameter."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from missinglabels.fitting.family import Expansion
from missinglabels.fitting.newton import Evaluation, maximise
from missinglabels.fitting.normal.family import COLLAPSED, FLOOR, VANISHED, Classes, Normal
from missinglabels.model import scores as sc
from missinglabels.model.complete import complete_information
from missinglabels.model.scores import LOG_2PI, Array, Integers, Mask, outer

_MAX_LOG_ODDS = 30.0  # of one prior against another, so that none rounds to zero
_MATCHING_SCALE = 1e4  # intercepts are matched in units that set the accuracy
_MATCHING_STEPS = 50


class Common(Normal):
    """theta is the rule with each intercept replaced by log(pi_k / pi_g).

    At any maximum the mixture has the mean and covariance of the rows, because the labels and
    the mechanism depend on the parameters only through the rule. That fixes all the rest.
    """

    def classes(self, theta: Array) -> Classes:
        rule = sc.with_reference(theta.reshape(-1, *self.shape))
        priors = softmax(rule[..., 0].clip(-_MAX_LOG_ODDS, _MAX_LOG_ODDS), axis=-1)
        slopes = rule[..., 1:] - priors[:, None] @ rule[..., 1:]
        # With M the slopes' covariance, S + S M S = I.
        spread, axes = np.linalg.eigh(slopes.mT * priors[:, None] @ slopes)
        variances = np.maximum(2 / (1 + np.sqrt(1 + 4 * np.abs(spread))), FLOOR)
        covariance = axes * variances[:, None] @ axes.mT
        return Classes(priors, slopes @ covariance, covariance[:, None])

    def expand(self, theta: Array, index: Integers) -> Expansion:
        priors, means, covariance = self.classes(theta)
        forms = sc.log_joint_forms(priors, means, covariance)
        beta = theta.reshape(-1, *self.shape).copy()
        beta[..., 0] = forms[:, :-1, 0, 0] - forms[:, -1:, 0, 0]
        shares = priors[:, :-1]
        expected = shares[..., None] * np.insert(means[:, :-1], 0, 1.0, axis=-1)
        information = complete_information(priors, means, covariance)
        odds_in_shares = np.eye(self.g - 1) / shares[:, None] + 1 / priors[:, -1:, None]
        return Expansion(
            beta,
            np.trace(forms[:, -1], axis1=1, axis2=2),
            -expected.reshape(len(theta), -1),
            information,
            odds_in_shares @ information[:, :: self.p + 1],
        )

    def between(self, first: Array, second: Array, weight: Array, index: Integers) -> Array:
        """The slopes are linear in theta; the priors are solved for, to give the intercepts."""
        start, stride = super().between(first, second, weight, index), self.p + 1
        ends = self.beta(first)[..., 0], self.beta(second)[..., 0]
        target = super().between(*ends, weight, index)

        def closeness(log_odds: Array, rows: Integers) -> Evaluation:
            theta = start[rows]
            theta[:, ::stride] = log_odds
            found = self.expand(theta, index[rows])
            assert found.intercept_chart is not None
            miss = _MATCHING_SCALE * (target[rows] - found.beta[..., 0])
            unit = np.tile(np.eye(self.g - 1), (len(rows), 1, 1))
            chart = found.intercept_chart[..., ::stride] / _MATCHING_SCALE
            return Evaluation(-np.vecdot(miss, miss) / 2, miss, unit, chart)

        matched = maximise(closeness, start[:, ::stride], np.arange(len(start)), _MATCHING_STEPS)
        start[:, ::stride] = matched.theta
        return start

    def from_moments(self, sums: Array) -> Array:
        counts = np.maximum(sums[..., :1], FLOOR)
        means = sums[..., 1:] / counts
        within = (1 + FLOOR) * np.eye(self.p) - sums[..., 1:].mT @ means / self.samples.n
        slopes = np.linalg.solve(within, means.mT).mT
        rule = np.concatenate([np.log(counts), slopes], axis=-1)
        return (rule[:, :-1] - rule[:, -1:]).reshape(len(sums), -1)


class _Scalars(NamedTuple):
    pi1: Array
    pi2: Array
    c: Array  # their product
    distance: Array  # the squared Mahalanobis distance, D²
    root: Array  # 1 + 2 c D²


class TwoClasses(Common):
    """`Common` for the paper's model, where its matrix algebra reduces to scalars."""

    def _scalars(self, theta: Array) -> _Scalars:
        odds = np.exp(theta[:, 0].clip(-_MAX_LOG_ODDS, _MAX_LOG_ODDS))
        pi2 = 1 / (1 + odds)
        pi1 = odds * pi2
        c, length = pi1 * pi2, np.vecdot(theta[:, 1:], theta[:, 1:])
        root = np.sqrt(1 + 4 * c * length)  # since |beta_1|² = D² (1 + c D²)
        return _Scalars(pi1, pi2, c, 2 * length / (1 + root), root)

    def beta(self, theta: Array) -> Array:
        pi1, pi2, _, distance, _ = self._scalars(theta)
        return self._rule(theta, pi1, pi2, distance)

    @staticmethod
    def _rule(theta: Array, pi1: Array, pi2: Array, distance: Array) -> Array:
        beta = theta.copy()
        beta[:, 0] = np.log(pi1 / pi2) - (pi2 - pi1) * distance / 2
        return beta[:, None]

    def vanished(self, theta: Array) -> Mask:
        return np.abs(theta[:, 0]) > np.log(self.samples.n / VANISHED)

    def collapsed(self, theta: Array, index: Integers) -> Mask:
        return self._scalars(theta).root > 2 / COLLAPSED

    def expand(self, theta: Array, index: Integers) -> Expansion:
        pi1, pi2, c, distance, root = self._scalars(theta)
        gap, inflation = pi2 - pi1, (1 + root) / 2
        beta = self._rule(theta, pi1, pi2, distance)
        value = np.log(pi2) + (np.log(inflation) - pi1 * distance - self.p * (1 + LOG_2PI)) / 2

        across = c / inflation
        gradient = theta * -across[:, None]
        gradient[:, 0] = -pi1
        tilt = theta * (gap / root)[:, None]
        tilt[:, 0] = 1.0
        chart = tilt / (inflation + c * (gap * distance) ** 2 / (2 * root))[:, None]
        information = outer(tilt * c[:, None], chart)
        along = outer(gradient[:, 1:] * (2 / root)[:, None], gradient[:, 1:])
        sc.diagonal(along)[:] -= across[:, None]
        information[:, 1:, 1:] -= along
        return Expansion(beta, value, gradient, information, chart[:, None])
