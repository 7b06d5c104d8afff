"""What the parameterisations of normal classes share.

With scores d_k = log(tau_k / tau_g), the likelihood that ignores the mechanism is

    sum over all rows of log(pi_g f_g)  +  sum over labelled rows of their own class's d
                                        +  sum over unlabelled rows of log(1 + sum of exp d).

The first sum depends on the rows only through their mean and covariance. A family supplies it,
with derivatives in natural coordinates: the coefficients of d, then any other parameters.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from missinglabels.fitting.family import Boundaries, Family, Starts
from missinglabels.fitting.normal import starts
from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, Integers, Mask

COLLAPSED = 1e-9  # a class variance, as a share of the overall one, that counts as none
FLOOR = COLLAPSED / 100  # the least variance or count that is computed with
VANISHED = 1e-3  # rows expected in a class, below which it counts as empty

_LABELS_PER_FEATURE = 5  # a class with fewer is sparse, and the likelihood has several maxima
_WEAK_AGREEMENT = 0.25  # log odds between the labelled means, below which a rule is suspect
_SMALL_MODEL = 100  # parameters, up to which many starts are affordable
_TINY_MODEL = 2  # parameters, up to which the usual starts are enough
_RANDOM_STARTS = 10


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
        thorough = sparse & (_TINY_MODEL < self.size <= _SMALL_MODEL)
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
        return self.classes(theta[:, : self.size]).priors.min(axis=1) * self.samples.n < VANISHED

    @property
    def n_parameters(self) -> int:
        """Those maximised out in closed form are included."""
        matrices = self.g if self.samples.quadratic else 1
        return self.g - 1 + self.g * self.p + matrices * self.p * (self.p + 1) // 2
