"""The likelihood of the missing-label indicators: logit q = level + slope (h - h at a tie).

The slope is xi1, and the level is the logit of a missing label where the classes tie. Newton's
method carries the slope as a steepness, xi1 |beta|². Lengthening beta and flattening xi1 leaves
the mechanism (nearly) unchanged; with steepness that ridge is straight, and takes far fewer steps.
"""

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
from missinglabels.model.mechanisms import Mechanism, landmarks
from missinglabels.model.scores import Array, Integers, row_sums

LEVEL, SLOPE, FURTHER = 0, 1, 2  # the columns of a mechanism's parameters
WEAK_PENALTY_SD = 10.0

_TINY = 1e-12  # keeps a divisor away from zero
_IMAGINARY_ROW = 0.25  # of average ease, added to each group so that a start is always finite
_LOST_BY_CHANCE = 0.25  # the share of missing labels that a mixed mechanism starts by blaming on it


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

        gradient = np.empty((len(u), self.size))
        information = np.empty((len(u), self.size, self.size))
        gradient[:, LEVEL] = row_sums(found.residual)
        gradient[:, SLOPE] = np.vecdot(found.residual, h)
        information[:, LEVEL, LEVEL] = row_sums(found.weight)
        information[:, LEVEL, SLOPE] = information[:, SLOPE, LEVEL] = np.vecdot(found.weight, h)
        information[:, SLOPE, SLOPE] = np.vecdot(found.weight * h, h)
        if (shared := found.cross_weight) is not None:
            cross.append(shared[:, None] * u_slope)
            gradient[:, FURTHER] = found.t_gradient
            column = np.stack(
                [row_sums(shared), np.vecdot(shared, h), np.asarray(found.t_weight)], 1
            )
            information[:, FURTHER] = information[:, :, FURTHER] = column
        return IndicatorTerms(gradient, information, cross)

    def start(self, index: Integers, beta: Array) -> Array:
        """A rough (level, steepness, ...) for a rule.

        If h is d² and d is normal among the labelled rows and among the rest, xi1 is half the
        difference of their precisions. The level comes from the core of rows nearest a tie. Where
        that is high the unlabelled rows form a band with sharp edges, and xi1 must be steeper.
        """
        n, absent = self.samples.n, self.samples.n_missing[index]
        ease_of_all, ease_of_absent, ease_in_core, in_core, absent_in_core = np.zeros(
            (5, len(index))
        )
        for part, _, design, missing in blocks(self.samples, index):
            ease = np.abs(self.kind.covariate(beta[part] @ design)[0] - self.tie)
            ones, hidden = design[:, 0], np.vecdot(ease, missing)
            typical = hidden / np.maximum(np.vecdot(ones, missing), 1.0)
            core = (ease < typical[:, None]).astype(float)
            ease_of_all[part] += np.vecdot(ease, ones)
            ease_of_absent[part] += hidden
            ease_in_core[part] += np.vecdot(core, ease)
            in_core[part] += np.vecdot(core, ones)
            absent_in_core[part] += np.vecdot(core, missing)

        extra = ease_of_all / n * _IMAGINARY_ROW + _TINY
        labelled_precision = (n - absent + _IMAGINARY_ROW) / (ease_of_all - ease_of_absent + extra)
        xi1 = (labelled_precision - (absent + _IMAGINARY_ROW) / (ease_of_absent + extra)) / 2
        level = np.log((absent_in_core + 1 / 2) / (in_core - absent_in_core + 1 / 2))
        sharpening = np.hypot(1, 2 * np.logaddexp(0, level) / 3)
        xi1 *= np.where(xi1 < 0, sharpening, 1.0)

        carried = np.empty((len(index), self.size))
        carried[:, LEVEL] = level - xi1 * ease_in_core / np.maximum(in_core, 1.0)
        carried[:, SLOPE] = xi1 * np.sign(self.bend) * squared_length(beta)
        carried[:, FURTHER:] = np.log(_LOST_BY_CHANCE * absent / n)[:, None]
        return carried


def squared_length(beta: Array) -> Array:
    """|beta|² for each sample, kept away from zero."""
    flat = beta.reshape(len(beta), -1)
    return np.vecdot(flat, flat) + _TINY
