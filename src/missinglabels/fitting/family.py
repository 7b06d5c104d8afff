"""What a model of the classes must supply in order to be fitted."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from missinglabels.fitting.rows import RowTerms
from missinglabels.fitting.sample import Samples
from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, Integers, Mask


class Expansion(NamedTuple):
    """The part of the log-likelihood that needs no pass over the rows, divided by n.

    Derivatives are in natural coordinates: the rule's coefficients, then any other parameters.
    """

    beta: Array  # (B, c, K)
    value: Array
    gradient: Array
    information: Array  # minus the Hessian
    intercept_chart: Array | None = (
        None  # (B, c, size): how a natural step moves theta's intercepts
    )


class Starts(NamedTuple):
    """Numbered starting points, and the samples that should be climbed from them."""

    wanted: Mask
    numbers: range


class Boundaries(NamedTuple):
    """Rules (m, c, K) from which to look for a labeller's boundary, for some of the samples."""

    rows: Integers
    beta: Array


class Family(ABC):
    """A parameterisation theta (B, size) of a model whose posterior is the softmax of scores d.

    Its log-likelihood is the sum of three parts: each labelled row's d for its own class, a
    multiple of log(1 + sum of exp d) for each row, and whatever `expand` gives.
    """

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.g, self.p = samples.g, samples.p
        self.shape = samples.rule_shape
        self.size = samples.rule_size

    @abstractmethod
    def beta(self, theta: Array) -> Array:
        """The discriminant coefficients (B, c, K)."""

    @abstractmethod
    def multiples(self, missing: Array) -> Array:
        """Each row's multiple of log(1 + sum of exp d)."""

    @abstractmethod
    def expand(self, theta: Array, index: Integers) -> Expansion:
        """Value and derivatives of the remaining part."""

    @abstractmethod
    def start(self, index: Integers, number: int, seed: int) -> Array:
        """theta for each indexed sample's start with this number. The first is 0."""

    def further_starts(
        self, index: Integers, theta: Array, failed: Mask, modelled: bool
    ) -> list[Starts]:
        """Where to look again, after a first climb that ended at `theta`."""
        return []

    def other_boundaries(self, index: Integers, beta: Array) -> list[Boundaries]:
        """Where the labeller's boundary might lie, if not near `beta`."""
        return []

    def vanished(self, theta: Array) -> Mask:
        """Whether a class has so nearly vanished that a climb may end."""
        return np.zeros(len(theta), dtype=bool)

    def collapsed(self, theta: Array, index: Integers) -> Mask:
        """Whether theta is degenerate, so that its likelihood must not count."""
        return np.zeros(len(theta), dtype=bool)

    @property
    def n_parameters(self) -> int:
        """Free parameters of the model."""
        return self.size

    def label_terms(self, scores: Array, missing: Array) -> RowTerms:
        """The second part, for scores (B, c, n)."""
        multiples = self.multiples(missing)
        normaliser, posterior, spread = sc.log_normaliser(scores)
        posterior *= multiples[:, None]
        spread *= multiples[:, None, None]
        return RowTerms(np.vecdot(multiples, normaliser), posterior, spread)
