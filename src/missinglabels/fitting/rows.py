"""The one pass over the rows that each evaluation of a likelihood makes."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from missinglabels.fitting.products import empty_sum
from missinglabels.fitting.sample import Block, Samples
from missinglabels.model.scores import Array, Integers

# A seed's numbers depend on these four, through `Missingness.start`.
_CACHED_ROWS = 16_000  # temporaries of this length stay in the processor's cache
_CACHED_NUMBERS = 8 * _CACHED_ROWS  # as do those of a wider model, up to this size
_ROWS_PER_TERM = 4  # but a block must be longer than it is wide, or its products are slow
_MOST_SCORES = 4096  # which is allowed to lengthen a block only this far

# The GNU C library hands freed memory back to the system until it has once seen a large block
# freed. Without this line, every block's temporaries would be fetched and zeroed afresh.
np.empty(30_000_000, dtype=np.uint8)


class RowTerms(NamedTuple):
    """A sum of terms that depend on each row only through its scores."""

    value: Array  # (B,)
    slope: Array  # (B, c, n) each row's gradient in its scores
    curvature: Array  # (B, c, c, n) and Hessian


class IndicatorTerms(NamedTuple):
    """The derivatives that involve the m parameters of a mechanism."""

    gradient: Array  # (B, m)
    information: Array  # (B, m, m)
    cross: Sequence[Array]  # m of (B, c, n): minus each one's derivative of the rows' slopes


class Terms(NamedTuple):
    """A value with derivatives in the rule's coefficients, then the mechanism's parameters."""

    value: Array
    gradient: Array
    information: Array  # minus the Hessian


Labels = Callable[[Array, Array], RowTerms]
Indicators = Callable[[Array, Array, Array, RowTerms], IndicatorTerms]  # adds to the row terms


def blocks(samples: Samples, index: Integers, least: int = 1) -> Iterator[Block]:
    """The indexed samples, in pieces small enough to work on quickly, of `least` rows or more."""
    c, width = samples.rule_shape
    cached = min(_CACHED_ROWS, _CACHED_NUMBERS // (c * c * width))
    length = max(least, cached, min(_ROWS_PER_TERM * width, _MOST_SCORES // c))
    together = max(1, length // samples.n)
    for first in range(0, len(index), together):
        part = slice(first, first + together)
        design, missing = samples.rows(index[part])
        for start in range(0, samples.n, length):
            rows = slice(start, start + length)
            yield Block(part, rows, design[..., rows], missing[:, rows])


def sum_over_rows(
    samples: Samples,
    index: Integers,
    beta: Array,
    mechanism: Array,
    labels: Labels,
    indicators: Indicators | None,
    hopeless: Array | None = None,
) -> Terms:
    """Add up the labels' terms and any indicators', by the chain rule through d = beta' x.

    If every value is below its entry in `hopeless`, the costly part of the Hessian is left out.
    """
    count, size = len(index), samples.rule_size + mechanism.shape[1]
    rule, own = slice(samples.rule_size), slice(samples.rule_size, size)
    total = Terms(np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size)))
    curvature = empty_sum(samples, count)
    for block in blocks(samples, index, curvature.least_rows):
        part, _, design, missing = block
        scores = beta[part] @ design
        found = labels(scores, missing)
        if indicators:
            gaps = indicators(scores, missing, mechanism[part], found)
            total.gradient[part, own] += gaps.gradient
            total.information[part, own, own] += gaps.information
            for column, cross in enumerate(gaps.cross, start=own.start):
                total.information[part, rule, column] += _against(cross, design)
        total.value[part] += found.value
        total.gradient[part, rule] += _against(found.slope, design)
        curvature.add(block, found.curvature)
    if hopeless is None or (total.value >= hopeless).any():
        total.information[:, rule, rule] = -curvature.matrix()
    total.information[:, own, rule] = total.information[:, rule, own].mT
    return total


def no_labels(scores: Array, missing: Array) -> RowTerms:
    """Zeros, for the likelihood of the indicators alone."""
    count, c, n = scores.shape
    return RowTerms(np.zeros(count), np.zeros((count, c, n)), np.zeros((count, c, c, n)))


def _against(weights: Array, design: Array) -> Array:
    """Sum over rows of weights (B, c, n) times the design, flattened to (B, cK)."""
    if weights.shape[1] == 1:
        return np.vecdot(weights, design)
    return (weights @ design.mT).reshape(len(design), -1)
