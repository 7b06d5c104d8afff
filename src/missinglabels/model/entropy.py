"""The logarithm of the posterior's entropy, computed so that it is finite at any distance."""

import numpy as np

from missinglabels.model.scores import Array, with_reference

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
    g = every.shape[-2]
    best = np.arange(g)[:, None] == every.argmax(axis=-2, keepdims=True)
    behind = every.max(axis=-2, keepdims=True) - every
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

    # Posterior covariance over entropy; its diagonal follows from rows that sum to zero.
    identity = np.eye(g)[:, :, None]
    shared = ratio[..., None, :] * posterior[..., None, :, :]
    shared = np.maximum(shared, shared.swapaxes(-3, -2)) * (1 - identity)
    mixed = slope[..., None, :] * (posterior + slope / 2)[..., None, :, :]
    curvature = shared - mixed - mixed.swapaxes(-3, -2)
    curvature += identity * (slope - shared.sum(axis=-2))[..., None, :]
    return (np.log(scaled) - gap)[..., 0, :], slope[..., :-1, :], curvature[..., :-1, :-1, :]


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
