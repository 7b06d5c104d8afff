"""Three parameterisations of normal classes.

With scores d_k = log(tau_k / tau_g), the likelihood that ignores the mechanism is

    sum over all rows of log(pi_g f_g)  +  sum over labelled rows of their own class's d
                                        +  sum over unlabelled rows of log(1 + sum of exp d).

The first sum depends on the rows only through their mean and covariance. A family supplies it,
with derivatives in natural coordinates: the coefficients of d, then any other parameters.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from missinglabels.fitting.family import Boundaries, Expansion, Family, Starts
from missinglabels.fitting.newton import Evaluation, maximise
from missinglabels.fitting.normal import starts
from missinglabels.fitting.sample import Samples
from missinglabels.model import scores as sc
from missinglabels.model.complete import complete_information, monomial_moments
from missinglabels.model.scores import LOG_2PI, Array, Integers, Mask, outer

COLLAPSED = 1e-9  # a class variance, as a share of the overall one, that counts as none
_FLOOR = COLLAPSED / 100
_LEAST_PRECISION = 1e-6  # of a class, below which it is no longer a density
_THIN = 1e-4  # a class's variance over the average, at which it is a hundred times thinner
_MAX_LOG_ODDS = 30.0
_VANISHED = 1e-3  # rows expected in a class
_LABELS_PER_FEATURE = 5  # a class with fewer is sparse, and the likelihood has several maxima
_WEAK_AGREEMENT = 0.25  # log odds between the labelled means, below which a rule is suspect
_SMALL_MODEL = 100  # parameters, up to which many starts are affordable
_RANDOM_STARTS = 10
_MATCHING_SCALE = 1e4  # intercepts are matched in units that set the accuracy
_MATCHING_STEPS = 50


class Classes(NamedTuple):
    """Normal classes for each sample."""

    priors: Array  # (B, g)
    means: Array  # (B, g, p)
    covariances: Array  # (B, 1 or g, p, p)


class Normal(Family):
    """A parameterisation of normal classes for whitened samples."""

    @abstractmethod
    def classes(self, theta: Array) -> Classes:
        """The classes that theta describes."""

    @abstractmethod
    def from_moments(self, sums: Array) -> Array:
        """The estimate from a division of all rows among the classes, as sums (B, g, K)."""

    def beta(self, theta: Array) -> Array:
        return sc.coefficients(*self.classes(theta))

    def multiples(self, missing: Array) -> Array:
        return missing

    def between(self, first: Array, second: Array, weight: Array, index: Integers) -> Array:
        """The parameters whose rule lies `weight` of the way from the first's to the second's."""
        return first + weight[:, None] * (second - first)

    def start(self, index: Integers, number: int, seed: int) -> Array:
        return self.from_moments(starts.division(self.samples, index, number, seed))

    def further_starts(
        self, index: Integers, theta: Array, failed: Mask, modelled: bool
    ) -> list[Starts]:
        """Two more where in doubt, and a dozen or so for a small model with a sparse class."""
        samples = self.samples
        sparse = samples.n_labelled[index].min(axis=1) < _LABELS_PER_FEATURE * self.p
        doubt = np.ones(len(index), dtype=bool)
        if self.g == 2 and not samples.quadratic:
            beta = self.beta(theta)
            doubt = sparse | failed | (starts.agreement(samples, index, beta) < _WEAK_AGREEMENT)
            if modelled and self.p > 1:
                doubt |= starts.off_band(starts.band(samples, index), beta)
        thorough = sparse & (2 < self.size <= _SMALL_MODEL)
        return [
            Starts(doubt, range(1, starts.USUAL)),
            Starts(thorough, range(starts.USUAL, starts.USUAL + self.g + _RANDOM_STARTS)),
        ]

    def other_boundaries(self, index: Integers, beta: Array) -> list[Boundaries]:
        """For two classes, the band of unlabelled rows, if that lies elsewhere."""
        if self.g > 2:
            return []
        plane = starts.band(self.samples, index)
        rows = np.flatnonzero(starts.off_band(plane, beta))
        band = sc.as_polynomial(sc.unpack(plane[rows], self.p), self.samples.quadratic)
        return [Boundaries(rows, band)] if len(rows) else []

    def collapsed(self, theta: Array, index: Integers) -> Mask:
        """Whether a class has lost all its spread in some direction."""
        return np.linalg.eigvalsh(self.classes(theta).covariances).min(axis=(1, 2)) < COLLAPSED

    def vanished(self, theta: Array) -> Mask:
        return self.classes(theta[:, : self.size]).priors.min(axis=1) * self.samples.n < _VANISHED

    @property
    def n_parameters(self) -> int:
        """Those maximised out in closed form are included."""
        matrices = self.g if self.samples.quadratic else 1
        return self.g - 1 + self.g * self.p + matrices * self.p * (self.p + 1) // 2


class Common(Normal):
    """A common covariance. theta is the rule with each intercept replaced by log(pi_k / pi_g).

    At any maximum the mixture has the mean and covariance of the rows, because the labels and
    the mechanism depend on the parameters only through the rule. That fixes all the rest.
    """

    def classes(self, theta: Array) -> Classes:
        rule = sc.with_reference(theta.reshape(-1, *self.shape))
        priors = softmax(rule[..., 0].clip(-_MAX_LOG_ODDS, _MAX_LOG_ODDS), axis=-1)
        slopes = rule[..., 1:] - priors[:, None] @ rule[..., 1:]
        # With M the slopes' covariance, S + S M S = I.
        spread, axes = np.linalg.eigh(slopes.mT * priors[:, None] @ slopes)
        variances = np.maximum(2 / (1 + np.sqrt(1 + 4 * np.abs(spread))), _FLOOR)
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
        counts = np.maximum(sums[..., :1], _FLOOR)
        means = sums[..., 1:] / counts
        within = (1 + _FLOOR) * np.eye(self.p) - sums[..., 1:].mT @ means / self.samples.n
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
        return np.abs(theta[:, 0]) > np.log(self.samples.n / _VANISHED)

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


class Separate(Normal):
    """A covariance for each class. theta is the rule, then the polynomial log(pi_g f_g).

    The constant of that polynomial is free, and the priors are normalised afterwards.
    """

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self.size += self.shape[1]
        self._observed = (samples.labelled.sum(axis=1) + samples.unlabelled) / samples.n

    def beta(self, theta: Array) -> Array:
        return theta.reshape(len(theta), self.g, -1)[:, :-1]

    def _solve(self, theta: Array) -> tuple[Array, Array, Array, Mask]:
        """Log mass, mean and covariance of each class, and whether all are proper densities."""
        each = theta.reshape(len(theta), self.g, -1)
        forms = sc.unpack(sc.with_reference(each[:, :-1]) + each[:, -1:], self.p)
        precisions, axes = np.linalg.eigh(-2 * forms[..., 1:, 1:])
        proper = np.asarray(
            ((precisions > _LEAST_PRECISION) & (precisions < 2 / _FLOOR)).all(axis=(1, 2))
        )
        precisions[~proper] = 2 / _FLOOR
        covariances = axes / precisions[..., None, :] @ axes.mT
        means = 2 * (covariances @ forms[..., 1:, :1])[..., 0]
        volume = (LOG_2PI - np.log(precisions)).sum(axis=-1) / 2
        log_mass = forms[..., 0, 0] + np.vecdot(forms[..., 0, 1:], means) + volume
        return log_mass, means, covariances, proper

    def classes(self, theta: Array) -> Classes:
        log_mass, means, covariances, _ = self._solve(theta)
        return Classes(softmax(log_mass, axis=-1), means, covariances)

    def expand(self, theta: Array, index: Integers) -> Expansion:
        log_mass, means, covariances, proper = self._solve(theta)
        log_total = np.logaddexp.reduce(log_mass, axis=-1)
        priors = np.exp(log_mass - log_total[:, None])
        first, second = monomial_moments(means, covariances)
        first, second = first * priors[..., None], second * priors[..., None, None]
        (c, size), observed = self.shape, self._observed[index]

        gradient = -first
        gradient[:, c] = observed - first.sum(axis=1)
        information = np.zeros((len(theta), self.g, size, self.g, size))
        for k in range(c):
            information[:, k, :, k] = information[:, k, :, c] = second[:, k]
            information[:, c, :, k] = second[:, k]
        information[:, c, :, c] = second.sum(axis=1)
        return Expansion(
            self.beta(theta),
            np.where(proper, np.vecdot(theta[:, -size:], observed) - log_total, -np.inf),
            gradient.reshape(len(theta), -1),
            information.reshape(len(theta), self.size, self.size),
        )

    def from_moments(self, sums: Array) -> Array:
        counts = np.maximum(sums[..., 0], _FLOOR)
        moments = sc.unpack(sums / counts[..., None], self.p)
        means = moments[..., 0, 1:]
        covariances = moments[..., 1:, 1:] - outer(means, means) + _FLOOR * np.eye(self.p)
        each = sc.pack(sc.log_joint_forms(counts / self.samples.n, means, covariances))
        each[:, :-1] -= each[:, -1:]
        return each.reshape(len(sums), -1)

    def collapsed(self, theta: Array, index: Integers) -> Mask:
        """Also catches the spurious maxima that lie on the way to a collapse.

        A class with p labels or fewer makes the likelihood unbounded. A maximum is rejected if
        such a class holds fewer than p + 2 rows, or is a hundred times thinner in some direction
        than the classes on average.
        """
        priors, _, covariances = self.classes(theta)
        pooled = (priors[..., None, None] * covariances).sum(axis=1, keepdims=True)
        inverse = np.linalg.inv(np.linalg.cholesky(pooled))
        thin = np.linalg.eigvalsh(inverse @ covariances @ inverse.mT)[..., 0] < _THIN
        unbounded = self.samples.n_labelled[index] <= self.p
        unbounded &= not self.samples.ridge.any()
        spurious = unbounded & (thin | (priors * self.samples.n < self.p + 2))
        return super().collapsed(theta, index) | spurious.any(axis=1)


def family_of(samples: Samples) -> Normal:
    """The parameterisation that suits the samples."""
    if samples.quadratic:
        return Separate(samples)
    return TwoClasses(samples) if samples.g == 2 else Common(samples)
