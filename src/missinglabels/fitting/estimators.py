"""What every model's estimators share: two maxima, and the test that compares them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, xlogy

from missinglabels.fitting.family import Family
from missinglabels.fitting.labeller import fit_labeller, own_boundary_value
from missinglabels.fitting.likelihood import Likelihood
from missinglabels.fitting.missingness import Missingness
from missinglabels.fitting.search import Maximum, Search, Status, best_maximum
from missinglabels.model.mechanisms import Mechanism
from missinglabels.model.scores import Array, Integers, Mask

MODELS = ("normal", "logistic", "auto")
LIKELIHOODS = ("adaptive", "full", "ignoring")
PENALTIES = ("weak", None)


@dataclass(frozen=True)
class Options:
    """How to fit, whichever the model."""

    mechanism: str | type[Mechanism] = "auto"
    penalty: str | None = "weak"
    search: Search = Search()
    quadratic: bool = False  # a covariance for each class; for the normal model only
    shrinkage: float = 0.0  # likewise
    ridge: float | None = None  # for the logistic model only; None lets the labels choose


@dataclass(frozen=True)
class Estimate:
    """One estimator's result for each sample."""

    theta: Array  # the family's parameters
    status: Integers
    weight: Array  # on the full fit: 0 ignores the mechanism, and 1 trusts it
    modelled: Mask  # whether a mechanism was fitted


class Fits(ABC):
    """The fits of one model to a batch of samples. Each is computed when first asked for."""

    def __init__(self, family: Family, kind: type[Mechanism], options: Options) -> None:
        self.family, self.samples, self.search = family, family.samples, options.search
        self.missingness = Missingness(kind, self.samples, options.penalty)
        self.ignoring_likelihood = Likelihood(family)
        self.full_likelihood = Likelihood(family, self.missingness)
        self.everyone = np.arange(len(self.samples))
        self.df = self.samples.rule_size - 1
        # With all labels or none, the indicators are constant and there is no mechanism to fit.
        self.partial = (self.samples.n_missing > 0) & (self.samples.n_missing < self.samples.n)

    def estimate(self, likelihood: str) -> Estimate:
        """The estimator named in `LIKELIHOODS`."""
        if likelihood == "ignoring" or not self.partial.any():
            none = np.zeros(len(self.samples))
            return Estimate(self.ignoring.theta, self.ignoring.status, none, none > 0)
        if likelihood == "full":
            weight = self.partial.astype(float)
            return Estimate(self.full_classes, self.full.status, weight, self.partial)
        return self.adaptive()

    @abstractmethod
    def adaptive(self) -> Estimate:
        """The model's compromise between its fits."""

    @cached_property
    def ignoring(self) -> Maximum:
        """The maximum of the likelihood that ignores the mechanism."""
        return best_maximum(self.ignoring_likelihood, self.everyone, self.search)

    @cached_property
    def full(self) -> Maximum:
        """The maximum of the full likelihood; the mechanism's part is NaN where there is none."""
        if self.partial.all():
            return best_maximum(self.full_likelihood, self.everyone, self.search)
        rest = ~self.partial
        plain = best_maximum(self.ignoring_likelihood, np.flatnonzero(rest), self.search)
        result = plain.take(np.cumsum(rest) - 1)  # the other rows are overwritten below
        absent = np.full((len(self.samples), self.missingness.size), np.nan)
        result.theta = np.hstack([result.theta, absent])
        if len(index := np.flatnonzero(self.partial)):
            result.put(index, best_maximum(self.full_likelihood, index, self.search))
        return result

    @property
    def full_classes(self) -> Array:
        """The family's parameters at the full maximum."""
        return self.full_likelihood.split(self.full.theta).classes

    def collapses(self) -> Integers:
        """How many starts were set aside, in the fits made so far."""
        tried = self.partial & ("full" in vars(self))
        return self.ignoring.collapses + (self.full.collapses if tried.any() else 0)

    @cached_property
    def boundary_statistic(self) -> Array:
        """T: twice the gain from giving the labeller a rule of their own. NaN where undefined.

        The classes' part of that wider likelihood is then the ignoring one.
        """
        statistic = np.full(len(self.samples), np.nan)
        sound = np.maximum(self.full.status, self.ignoring.status) < Status.COLLAPSED
        if len(index := np.flatnonzero(self.partial & sound)):
            theta, mechanism = self.full_likelihood.split(self.full.theta[index])
            beta, limit = self.family.beta(theta), self.search.max_iter
            value = own_boundary_value(self.family, self.missingness, index, beta, mechanism, limit)
            gain = self.ignoring.value[index] + value - self.full.value[index]
            statistic[index] = 2 * np.maximum(gain, 0.0)
        return statistic

    @property
    def boundary_pvalue(self) -> Array:
        """The p-value of `boundary_statistic`, from the chi-squared distribution."""
        return chdtrc(self.df, self.boundary_statistic)

    @cached_property
    def by_chance(self) -> Array:
        """The indicators' log-likelihood if every label is equally likely to be missing."""
        absent, n = self.samples.n_missing, self.samples.n
        return xlogy(absent, absent / n) + xlogy(n - absent, 1 - absent / n)

    def with_mechanism(self, theta: Array) -> Array:
        """The family's `theta`, followed by the mechanism that fits best with its rule."""
        start = self.full_likelihood.split(self.full.theta).mechanism
        beta, limit = self.family.beta(theta), self.search.max_iter
        found = fit_labeller(self.missingness, self.everyone, beta, start, limit, movable=False)
        return np.hstack([theta, found.theta[:, self.samples.rule_size :]])

    def log_likelihood(self, theta: Array, value: Array) -> Array:
        """The value that was maximised, with every penalty given back."""
        if theta.shape[1] == self.family.size:
            return value
        return value + self.missingness.penalty(self.full_likelihood.natural(theta))

    def anchor_information(self) -> Array:
        """About the rule on which an adaptive estimate's intervals are centred."""
        return self.ignoring_likelihood.observed_information(self.ignoring.theta, self.everyone)

    def information(self, likelihood: str, theta: Array) -> Array:
        """Observed, about the rule and any mechanism in `theta`.

        An adaptive estimate has its anchor's on the rule, and the mechanism's given the rule.
        """
        modelled = theta.shape[1] > self.family.size
        if likelihood != "adaptive":
            maximised = self.full_likelihood if modelled else self.ignoring_likelihood
            return maximised.observed_information(theta, self.everyone)
        if not modelled:
            return self.anchor_information()
        beta, natural = self.full_likelihood.beta(theta), self.full_likelihood.natural(theta)
        both = self.missingness.terms(self.everyone, beta, natural).information
        rule, own = slice(self.samples.rule_size), slice(self.samples.rule_size, None)
        absorbed = both[:, rule, own] @ np.linalg.pinv(both[:, own, own]) @ both[:, own, rule]
        both[:, rule, rule] = self.anchor_information() + absorbed
        return both
