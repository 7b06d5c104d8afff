"""How labels go missing. Sampling, theory and fitting all work from the classes in this file."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from inspect import isabstract
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import expit

from missinglabels import checks
from missinglabels.model.entropy import log_entropy
from missinglabels.model.scores import Array, logistic, row_sums


class Bernoulli(NamedTuple):
    """Log-likelihood of the missing-label indicators, and derivatives in the logit u of each row.

    The last three fields are for a mechanism with one further parameter, t.
    """

    value: Array  # summed over rows
    residual: Array  # d/du
    weight: Array  # -d2/du2
    t_gradient: Array | None = None  # summed over rows
    t_weight: Array | None = None  # -d2/dt2, summed over rows
    cross_weight: Array | None = None  # -d2/du dt


@dataclass(frozen=True)
class Mechanism(ABC):
    """A label is missing with probability expit(xi0 + xi1 h), where h measures difficulty.

    A new mechanism is a subclass that defines `covariate`.
    """

    xi0: float
    xi1: float

    covariate_name: ClassVar[str] = "covariate"
    n_parameters: ClassVar[int] = 2

    def __post_init__(self) -> None:
        checks.finite("xi0", self.xi0)
        checks.finite("xi1", self.xi1)

    @staticmethod
    @abstractmethod
    def covariate(scores: Array) -> tuple[Array, Array, Array]:
        """h, its gradient and its Hessian, for scores log(tau_k / tau_g) of shape (..., c, n).

        The shapes are (..., n), (..., c, n) and (..., c, c, n). A Hessian that is the same in
        every row may have length 1 on any axis. h must be smooth and symmetric in the classes,
        with a strict extreme where they are equally probable.
        """

    def probability(self, scores: Array) -> Array:
        """Probability of a missing label in each row; `scores` may be a vector of values of d."""
        return expit(self._logit(np.atleast_2d(np.asarray(scores, dtype=float))))

    def _logit(self, scores: Array) -> Array:
        h, _, _ = self.covariate(scores)
        return self.xi0 + self.xi1 * h

    def standardised_scores(self, scores: Array) -> tuple[Array, Array]:
        """Derivatives of the probability q over sqrt(q (1 - q)), whose products are information.

        Returns those in the discriminant scores (c, n) and in the mechanism's parameters (., n).
        """
        h, slope, _ = self.covariate(scores)
        u = self.xi0 + self.xi1 * h
        weight = np.sqrt(expit(u) * expit(-u))
        return weight * self.xi1 * slope, np.stack([weight, weight * h])

    @staticmethod
    def bernoulli(u: Array, missing: Array, further: Array) -> Bernoulli:
        """The indicators' log-likelihood at logits `u` (samples, n)."""
        normaliser, q, weight = logistic(u)
        value = np.vecdot(missing, u) - row_sums(normaliser)
        return Bernoulli(value, np.subtract(missing, q, out=q), weight)


class SquaredDiscriminant(Mechanism):
    """The paper's working model: h = d², so hard cases go missing when xi1 < 0.

    >>> SquaredDiscriminant(3, -1).probability([0.0, 2.0]).round(3)
    array([0.953, 0.269])
    """

    covariate_name = "squared discriminant"

    @staticmethod
    def covariate(scores: Array) -> tuple[Array, Array, Array]:
        if scores.shape[-2] != 1:
            raise ValueError(
                f"the squared_discriminant mechanism needs two classes, got {scores.shape[-2] + 1}:"
                " use entropy or log_entropy"
            )
        return np.square(scores[..., 0, :]), 2.0 * scores, np.array([[[2.0]]])


class Entropy(Mechanism):
    """The paper's first model: h is the entropy in nats, so hard cases go missing when xi1 > 0."""

    covariate_name = "entropy"

    @staticmethod
    def covariate(scores: Array) -> tuple[Array, Array, Array]:
        log_h, slope, curvature = log_entropy(scores)
        h = np.exp(log_h)
        curvature += slope[..., None, :] * slope[..., None, :, :]
        return h, h[..., None, :] * slope, h[..., None, None, :] * curvature


class LogEntropy(Mechanism):
    """h is the logarithm of the entropy, so hard cases go missing when xi1 > 0."""

    covariate_name = "log entropy"
    covariate = staticmethod(log_entropy)


@dataclass(frozen=True)
class Mixed(LogEntropy):
    """A share `alpha` of labels is lost at random, and the rest follow `LogEntropy`."""

    alpha: float

    n_parameters: ClassVar[int] = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.proportion("alpha", self.alpha, closed=True)

    def probability(self, scores: Array) -> Array:
        return self.alpha + (1 - self.alpha) * super().probability(scores)

    def standardised_scores(self, scores: Array) -> tuple[Array, Array]:
        in_scores, in_xi = super().standardised_scores(scores)
        if self.alpha == 0:
            return in_scores, in_xi
        u, q = self._logit(scores), self.probability(scores)
        dilution = np.sqrt((1 - self.alpha) * expit(u) / q)
        return dilution * in_scores, np.vstack([dilution * in_xi, np.sqrt(expit(-u) / q)])

    @staticmethod
    def bernoulli(u: Array, missing: Array, further: Array) -> Bernoulli:
        """As `Mechanism.bernoulli`; `further` (samples, 1) holds t, the logit of alpha."""
        log_alpha, log_rest = -np.logaddexp(0, -further), -np.logaddexp(0, further)
        alpha, rest = np.exp(log_alpha), np.exp(log_rest)
        normaliser, q, weight = logistic(u)
        lift, hard, spread = logistic(u - log_alpha)  # hard: missing because of its difficulty
        value = missing * (log_alpha + lift) + (1 - missing) * log_rest - normaliser
        by_chance, spread = missing * (1 - hard), missing * spread
        return Bernoulli(
            value=value.sum(axis=-1),
            residual=missing * hard - q,
            weight=weight - spread,
            t_gradient=(by_chance * rest - (1 - missing) * alpha).sum(axis=-1),
            t_weight=((by_chance + 1 - missing) * alpha * rest - spread * rest**2).sum(axis=-1),
            cross_weight=spread * rest,
        )


@dataclass(frozen=True)
class CompletelyAtRandom:
    """Each label is missing with probability `rate`, whatever its features."""

    rate: float

    def __post_init__(self) -> None:
        checks.proportion("rate", self.rate, closed=True)

    def probability(self, scores: Array) -> Array:
        """The rate, once for each row."""
        return np.full(np.atleast_2d(scores)[..., 0, :].shape, float(self.rate))

    def standardised_scores(self, scores: Array) -> tuple[Array, Array]:
        """As `Mechanism.standardised_scores`: the indicators say nothing about the scores."""
        return np.zeros_like(scores), np.ones((1, scores.shape[-1]))


AnyMechanism = Mechanism | CompletelyAtRandom

NAMED: dict[str, type[Mechanism]] = {
    "squared_discriminant": SquaredDiscriminant,
    "entropy": Entropy,
    "log_entropy": LogEntropy,
    "mixed": Mixed,
}


def resolve(name: str | type[Mechanism], g: int, quadratic: bool) -> type[Mechanism]:
    """The kind of mechanism that an argument `mechanism=` asks to fit."""
    if not (isinstance(name, type) and issubclass(name, Mechanism) and not isabstract(name)):
        checks.one_of("mechanism", name, ["auto", *NAMED])
        name = NAMED.get(str(name), LogEntropy if quadratic or g > 2 else SquaredDiscriminant)
    landmarks(name, g)  # refuses a mechanism that cannot serve g classes
    return name


class Landmarks(NamedTuple):
    """What puts every covariate on one footing, for starting values and the penalty."""

    tie: float  # the covariate where all classes are equally probable
    bend: float  # k in h = const + k d², near a boundary between two classes


@cache
def landmarks(kind: type[Mechanism], g: int) -> Landmarks:
    """The landmarks of a mechanism for g classes."""
    at_tie, _, _ = kind.covariate(np.zeros((g - 1, 1)))
    _, _, curvature = kind.covariate(np.zeros((1, 1)))
    return Landmarks(float(at_tie.item()), float(curvature.item()) / 2)
