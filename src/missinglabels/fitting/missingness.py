"""The likelihood of the missing-label indicators: logit q = level + slope (h - h at a tie).

The slope is xi1, and the level is the logit of a missing label where the classes tie. Newton's
method carries the slope as a steepness, xi1 |beta|². Lengthening beta and flattening xi1 leaves
the mechanism (nearly) unchanged; with steepness that ridge is straight, and takes far fewer steps.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from missinglabels.fitting.rows import (
    IndicatorTerms,
    Labels,
    RowTerms,
    Terms,
    blocks,
    no_labels,
    sum_over_rows,
)
from missinglabels.fitting.sample import Samples
from missinglabels.model.mechanisms import Bernoulli, Mechanism, landmarks
from missinglabels.model.scores import Array, Integers, row_sums

LEVEL, SLOPE, FURTHER = 0, 1, 2  # the columns of a mechanism's parameters
WEAK_PENALTY_SD = 10.0

_TINY = 1e-12  # keeps a divisor away from zero
_IMAGINARY_ROW = 0.25  # of average ease, added to each group so that a start is always finite
_LOST_BY_CHANCE = 0.25  # the share of missing labels that a mixed mechanism starts by blaming on it


class _Ease(NamedTuple):
    """Sums (B,) of the rows' ease, which is how far h is from its value at a tie."""

    of_all: Array
    of_absent: Array  # the rows without a label
    in_core: Array  # the rows nearer a tie than is typical of those
    n_core: Array
    n_absent_in_core: Array


class Missingness:
    """A kind of mechanism to be fitted, with or without the weak penalty.

    The penalty is a normal prior on the level, on xi1 expressed as a multiple of d² near the
    boundary, and on any further parameter. It therefore means the same for every covariate.
    """

    def __init__(self, kind: type[Mechanism], samples: Samples, penalty: str | None) -> None:
        self.kind, self.samples, self.size = kind, samples, kind.n_parameters
        self.penalised = penalty is not None
        self.tie, self.bend = landmarks(kind, samples.g)
        self.precision = np.full(self.size, WEAK_PENALTY_SD**-2 if self.penalised else 0.0)
        self.precision[SLOPE] *= self.bend**2

    def natural(self, carried: Array, beta: Array) -> Array:
        """(level, xi1, ...) from (level, steepness, ...)."""
        natural = carried.copy()
        natural[:, SLOPE] /= squared_length(beta)
        return natural

    def penalty(self, natural: Array) -> Array:
        """What is subtracted from the log-likelihood."""
        return natural**2 @ self.precision / 2

    def mechanism(self, natural: Array) -> Mechanism:
        """The mechanism with one sample's parameters."""
        level, xi1, *further = natural.tolist()
        return self.kind(level - xi1 * self.tie, xi1, *expit(further).tolist())

    def terms(
        self,
        index: Integers,
        beta: Array,
        natural: Array,
        labels: Labels = no_labels,
        hopeless: Array | None = None,
    ) -> Terms:
        """The indicators' penalised log-likelihood. Any `labels` are added in the same pass."""
        total = sum_over_rows(
            self.samples, index, beta, natural, labels, self._add_indicators, hopeless
        )
        if self.penalised:
            own = slice(self.samples.rule_size, None)
            total.value[:] -= self.penalty(natural)
            total.gradient[:, own] -= natural * self.precision
            total.information[:, own, own] += np.diag(self.precision)
        return total

    def _add_indicators(
        self, scores: Array, missing: Array, natural: Array, rows: RowTerms
    ) -> IndicatorTerms:
        """The chain rule from the logit u to the scores and to the mechanism's parameters."""
        h, h_slope, h_curvature = self.kind.covariate(scores)
        h = h - self.tie if self.tie else h
        xi1 = natural[:, SLOPE, None]
        u = xi1 * h
        u += natural[:, LEVEL, None]
        found = self.kind.bernoulli(u, missing, natural[:, FURTHER:])
        residual, weight = found.residual[:, None], found.weight[:, None]

        u_slope = xi1[:, None] * h_slope
        cross = [weight * u_slope]
        cross.append(cross[LEVEL] * h[:, None])
        cross[SLOPE] -= residual * h_slope
        value, slope, curvature = rows
        value += found.value
        slope += residual * u_slope
        curvature += residual[:, None] * (xi1[:, None, None] * h_curvature)
        curvature -= cross[LEVEL][:, None] * u_slope[:, :, None]
        if found.cross_weight is not None:
            cross.append(found.cross_weight[:, None] * u_slope)
        return IndicatorTerms(*self._own_derivatives(found, h), cross)

    def _own_derivatives(self, found: Bernoulli, h: Array) -> tuple[Array, Array]:
        """The gradient and information in the mechanism's parameters: a regression's, on h."""
        gradient = np.empty((len(h), self.size))
        information = np.empty((len(h), self.size, self.size))
        gradient[:, LEVEL] = row_sums(found.residual)
        gradient[:, SLOPE] = np.vecdot(found.residual, h)
        information[:, LEVEL, LEVEL] = row_sums(found.weight)
        information[:, LEVEL, SLOPE] = information[:, SLOPE, LEVEL] = np.vecdot(found.weight, h)
        information[:, SLOPE, SLOPE] = np.vecdot(found.weight * h, h)
        if (shared := found.cross_weight) is not None:
            gradient[:, FURTHER] = found.t_gradient
            column = [row_sums(shared), np.vecdot(shared, h), np.asarray(found.t_weight)]
            information[:, FURTHER] = information[:, :, FURTHER] = np.column_stack(column)
        return gradient, information

    def start(self, index: Integers, beta: Array) -> Array:
        """A rough (level, steepness, ...) for a rule.

        If h is d² and d is normal among the labelled rows and among the rest, xi1 is half the
        difference of their precisions. The level comes from the core of rows nearest a tie. Where
        that is high the unlabelled rows form a band with sharp edges, and xi1 must be steeper.
        """
        n, absent = self.samples.n, self.samples.n_missing[index]
        ease = self._ease(index, beta)
        extra = ease.of_all / n * _IMAGINARY_ROW + _TINY
        labelled_precision = (n - absent + _IMAGINARY_ROW) / (ease.of_all - ease.of_absent + extra)
        xi1 = (labelled_precision - (absent + _IMAGINARY_ROW) / (ease.of_absent + extra)) / 2
        level = empirical_logit(ease.n_absent_in_core, ease.n_core)
        sharpening = np.hypot(1, 2 * np.logaddexp(0, level) / 3)
        xi1 *= np.where(xi1 < 0, sharpening, 1.0)

        carried = np.empty((len(index), self.size))
        carried[:, LEVEL] = level - xi1 * ease.in_core / np.maximum(ease.n_core, 1.0)
        carried[:, SLOPE] = xi1 * np.sign(self.bend) * squared_length(beta)
        carried[:, FURTHER:] = np.log(_LOST_BY_CHANCE * absent / n)[:, None]
        return carried

    def _ease(self, index: Integers, beta: Array) -> _Ease:
        """Each block has its own core, so a start depends on the length of the blocks."""
        total = _Ease(*np.zeros((len(_Ease._fields), len(index))))
        for part, _, design, missing in blocks(self.samples, index):
            h, *_ = self.kind.covariate(beta[part] @ design)
            ease = np.abs(h - self.tie)
            of_absent = np.vecdot(ease, missing)
            typical = of_absent / np.maximum(row_sums(missing), 1.0)
            core = (ease < typical[:, None]).astype(float)
            total.of_all[part] += row_sums(ease)
            total.of_absent[part] += of_absent
            total.in_core[part] += np.vecdot(core, ease)
            total.n_core[part] += row_sums(core)
            total.n_absent_in_core[part] += np.vecdot(core, missing)
        return total


def empirical_logit(count: Array, total: Array | int) -> Array:
    """The log odds of `count` in `total`, with a half added to each side to keep it finite."""
    return np.log((count + 1 / 2) / (total - count + 1 / 2))


def squared_length(beta: Array) -> Array:
    """|beta|² for each sample, kept away from zero."""
    flat = beta.reshape(len(beta), -1)
    return np.vecdot(flat, flat) + _TINY
