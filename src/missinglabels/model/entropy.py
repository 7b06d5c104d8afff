"""The logarithm of the posterior's entropy, computed so that it is finite at any distance."""

import numpy as np

from missinglabels.model.scores import Array, Mask, with_reference

_WIDEST_GAP = 200.0  # beyond this exp(-gap) is nothing beside 1, and would underflow slowly


def log_entropy(scores: Array) -> tuple[Array, Array, Array]:
    """Log entropy (..., n) with its gradient and Hessian in the scores (..., c, n).

    Far from every boundary the entropy underflows. It is proportional to exp(-gap), where gap is
    the lead of the best class over the second, so that factor is taken out before anything is
    added up.
    """
    if scores.shape[-2] == 1:
        return _two_classes(scores)
    every = with_reference(scores)
    behind = every.max(axis=-2, keepdims=True) - every
    best = np.arange(every.shape[-2])[:, None] == every.argmax(axis=-2, keepdims=True)
    rivals = np.where(best, np.inf, behind)
    gap = rivals.min(axis=-2, keepdims=True)
    relative = np.exp(gap - rivals)
    factor = np.exp(-np.minimum(gap, _WIDEST_GAP))
    relative_total = relative.sum(axis=-2, keepdims=True)
    rest = factor * relative_total
    log_total = np.log1p(rest)
    relative /= 1 + rest
    scaled = relative_total * log_total / rest + (behind * relative).sum(axis=-2, keepdims=True)

    posterior = factor * relative + best / (1 + rest)
    ratio = relative / scaled  # posterior / entropy, with zero for the best class
    slope = ratio * (behind + log_total - factor * scaled)
    slope -= best * slope.sum(axis=-2, keepdims=True)
    curvature = _curvature(posterior, ratio, slope, best)
    return (np.log(scaled) - gap)[..., 0, :], slope[..., :-1, :], curvature


def _curvature(posterior: Array, ratio: Array, slope: Array, best: Mask) -> Array:
    """The Hessian (..., c, c, n), from arrays (..., g, n) that have a row for every class.

    Off the diagonal it is tau_k tau_l / entropy - (tau_k + s_k)(tau_l + s_l) + tau_k tau_l, where s
    is the slope. Half of that is formed, so that the best class's ratio, which would overflow, is
    never needed. The diagonal follows from rows that sum to zero.
    """
    partner, middle = np.where(best, posterior, posterior / 2), posterior + slope / 2
    others = np.where(best, posterior * ratio.sum(axis=-2, keepdims=True), ratio * (1 - posterior))
    diagonal = slope - others - 2 * slope * middle
    left, right = np.stack([ratio, -slope]), np.stack([partner, middle])
    half = np.einsum("t...kn,t...ln->...kln", left[..., :-1, :], right[..., :-1, :])
    curvature = half + half.swapaxes(-3, -2)
    each = np.arange(curvature.shape[-2])
    curvature[..., each, each, :] = diagonal[..., :-1, :]
    return curvature


def _two_classes(d: Array) -> tuple[Array, Array, Array]:
    """The same in a fifth of the operations, since the entropy's slope is -d tau_1 tau_2."""
    gap = np.abs(d)
    odds = np.exp(-np.minimum(gap, _WIDEST_GAP))
    best = 1 / (1 + odds)
    scaled = np.log1p(odds) / odds + gap * best
    ratio = best * best / scaled  # tau_1 tau_2 over the entropy
    slope = -d * ratio
    curvature = ratio * (gap * (2 * best - 1) - 1) - slope * slope
    return (np.log(scaled) - gap)[..., 0, :], slope, curvature[..., None, :]
