"""Starting values, from the data alone.

A start divides the unlabelled rows among the classes and takes the closed-form estimate. None is
affected by the order of the rows or by linear maps of the features.
"""

import numpy as np
from scipy.special import softmax

from missinglabels.fitting.missingness import squared_length
from missinglabels.fitting.rows import blocks
from missinglabels.fitting.sample import Samples
from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, Integers, Mask

USUAL = 3  # how many starts come before those that favour one class, or are random

_FIRST, _SECOND = 0, 1
_FEW_LABELS = 1 / 6  # below this share, unlabelled rows are not mostly hard cases
_SHARPNESS = 4  # log odds for each standard deviation from the band
_OTHERS_SHARE = 0.05  # of the unlabelled rows, for each class that a start does not favour
_SPREAD_EVENLY = 0.001  # of each unlabelled row, so that no class starts empty
_ALIGNED = 0.8  # the squared cosine above which two planes lead to the same maximum
_TIE_BREAK = 1e-3  # parts two classes that both lack labels
_TINY = 1e-9  # keeps a divisor away from zero


def division(samples: Samples, index: Integers, number: int, seed: int) -> Array:
    """Class sums (B, g, K) for the start with this number.

    After the usual ones, g starts give nearly all to one class, and the rest are random.
    """
    g = samples.g
    if number in (_FIRST, _SECOND):
        return _evenly_or_nearest(samples, index, first=number == _FIRST)
    if number < USUAL and g == 2:  # split the rows where the unlabelled ones are densest
        return _by_rule(samples, index, _SHARPNESS * sc.with_reference(band(samples, index)))
    if number < USUAL:
        return _by_shares(samples, index, samples.n_labelled[index] + 1)
    if number < USUAL + g:
        return _by_shares(samples, index, np.eye(g)[None, number - USUAL] + _OTHERS_SHARE)
    return _towards_random_rows(samples, index, np.random.default_rng([seed, number]))


def _evenly_or_nearest(samples: Samples, index: Integers, *, first: bool) -> Array:
    """Share each unlabelled row evenly, as suits hard cases, or give it to the nearest class.

    The latter comes first where few rows have labels, and second elsewhere.
    """
    sums = _by_shares(samples, index, np.ones((1, samples.g)))
    few = samples.n_labelled[index].sum(axis=1) < samples.n * _FEW_LABELS
    if (nearest := few == first).any():
        chosen = index[nearest]
        sums[nearest] = _by_rule(samples, chosen, _nearest(_anchors(samples, chosen)))
    return sums


def _towards_random_rows(samples: Samples, index: Integers, rng: np.random.Generator) -> Array:
    """Rows are chosen by their rank in distance from the mean, which no row order affects."""
    z, ranks = samples.features(index), rng.choice(samples.n, samples.g, replace=False)
    chosen = np.take_along_axis(z, np.square(z).sum(axis=1).argsort()[:, None, ranks], axis=2)
    return _by_rule(samples, index, _nearest(_anchors(samples, index) / 2 + chosen.mT))


def band(samples: Samples, index: Integers) -> Array:
    """The plane (B, 1, p + 1) that the unlabelled rows lie closest to, facing the first class."""
    p = samples.p
    products = np.zeros((len(index), p + 1, p + 1))
    for part, _, design, missing in blocks(samples, index):
        products[part] += sc.weighted_products(missing[:, None, None], samples.linear(design))
    products /= np.maximum(products[:, :1, :1], 1.0)
    centre = products[:, 0, 1:]
    normal = np.linalg.eigh(products[:, 1:, 1:] - sc.outer(centre, centre)).eigenvectors[..., 0]
    anchors = _anchors(samples, index)
    normal *= np.where(np.vecdot(normal, anchors[:, 0] - anchors[:, 1]) < 0, -1, 1)[:, None]
    return np.column_stack([-np.vecdot(normal, centre), normal])[:, None]


def off_band(plane: Array, beta: Array) -> Mask:
    """Whether a two-class rule is far from the `band`; a curved one always is."""
    if beta.shape != plane.shape:
        return np.ones(len(beta), dtype=bool)
    overlap = np.vecdot(plane[:, 0], beta[:, 0])
    return overlap**2 < _ALIGNED * squared_length(plane) * squared_length(beta)


def agreement(samples: Samples, index: Integers, beta: Array) -> Array:
    """How much higher a linear rule scores the first class's labelled rows than the second's."""
    anchors = _anchors(samples, index)
    return np.vecdot(beta[:, 0, 1:], anchors[:, 0] - anchors[:, 1])


def _anchors(samples: Samples, index: Integers) -> Array:
    """A point (B, g, p) for each class: its labelled mean, or one opposite the others'."""
    sums = samples.linear(samples.labelled[index].mT).mT
    counts = sums[..., :1]
    means = sums[..., 1:] / np.maximum(counts, 1.0)
    if counts.all():
        return means
    # The first rows break ties, and settle which class is which when no row has a label.
    first_rows = samples.features(index)[..., : samples.g].mT
    fallback = np.where(counts.any(axis=1, keepdims=True), _TIE_BREAK, 1.0) * first_rows
    return np.where(counts > 0, means, fallback - means.sum(axis=1, keepdims=True))


def _nearest(anchors: Array) -> Array:
    """Linear scores (B, g, p + 1) that favour the nearest anchor, on a fixed scale."""
    spread = np.sqrt(anchors.var(axis=1).sum(axis=-1))[:, None, None] + _TINY
    levels = -np.vecdot(anchors, anchors)[..., None] / 2
    return 2 * np.concatenate([levels, anchors], axis=-1) / spread


def _by_shares(samples: Samples, index: Integers, shares: Array) -> Array:
    shares = shares / shares.sum(axis=1, keepdims=True)
    return samples.labelled[index] + shares[..., None] * samples.unlabelled[index, None]


def _by_rule(samples: Samples, index: Integers, rule: Array) -> Array:
    sums = samples.labelled[index]
    for part, _, design, missing in blocks(samples, index):
        shares = softmax(rule[part] @ samples.linear(design), axis=1)
        shares = (1 - _SPREAD_EVENLY) * shares + _SPREAD_EVENLY / samples.g
        sums[part] += shares * missing[:, None] @ design.mT
    return sums
