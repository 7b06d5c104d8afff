"""What the labelled rows' fit would say of each row, had that row not been in it."""

from typing import NamedTuple

import numpy as np

from missinglabels.fitting.likelihood import Likelihood
from missinglabels.fitting.rows import RowTerms, blocks
from missinglabels.fitting.sample import Block
from missinglabels.model import scores as sc
from missinglabels.model.entropy import log_entropy
from missinglabels.model.scores import Array, Integers, Mask

_JITTER = 1e-9  # keeps a matrix invertible when nothing is penalised


class HeldOut(NamedTuple):
    scores: Array  # (B, c, n)
    merit: Array  # the labels' log-likelihood at those scores
    covariance: Array  # of the coefficients: the inverse of their penalised information


class Difficulty(NamedTuple):
    values: Array  # (B, n) each row's held-out log entropy
    noise: Array  # (B,) their sampling variances, summed over the rows


def leave_one_out(likelihood: Likelihood, theta: Array, index: Integers) -> HeldOut:
    """By one Newton step from the maximum `theta` towards the fit without each row."""
    family, samples = likelihood.family, likelihood.samples
    information = likelihood(theta, index).information
    covariance = np.linalg.inv(information + _JITTER * np.eye(family.size))
    held_out, merit = np.empty((len(index), samples.g - 1, samples.n)), np.zeros(len(index))
    for block in blocks(samples, index):
        scores, own_class, terms = _labels(likelihood, theta, index, block)
        variance = _score_variance(covariance[block.part], block.design)
        scores -= _pull(variance, own_class + terms.slope, -terms.curvature)
        held_out[block.part, :, block.rows] = scores
        merit[block.part] += (own_class * scores).sum(axis=(1, 2))
        merit[block.part] += family.label_terms(scores, block.missing).value
    return HeldOut(held_out, merit, covariance)


def difficulty(likelihood: Likelihood, theta: Array, held_out: HeldOut) -> Difficulty:
    """The noise is by the delta method, from the sandwich covariance of the coefficients."""
    samples, everyone = likelihood.samples, np.arange(len(theta))
    values = np.empty((len(theta), samples.n))
    filling, sensitivity = np.zeros((2, *held_out.covariance.shape))
    for block in blocks(samples, everyone):
        _, own_class, terms = _labels(likelihood, theta, everyone, block)
        values[block.part, block.rows], slope, _ = log_entropy(
            held_out.scores[block.part, :, block.rows]
        )
        for total, vectors in ((filling, own_class + terms.slope), (sensitivity, slope)):
            products = vectors[:, None] * vectors[:, :, None]
            total[block.part] += sc.weighted_products(products, block.design)
    sandwich = held_out.covariance @ filling @ held_out.covariance
    return Difficulty(values, (sandwich * sensitivity).sum(axis=(1, 2)))


def _labels(
    likelihood: Likelihood, theta: Array, index: Integers, block: Block
) -> tuple[Array, Mask, RowTerms]:
    """A block's scores, which of them is for each row's own class, and its label terms."""
    labels = likelihood.samples.labels[index[block.part], None, block.rows]
    scores = likelihood.beta(theta[block.part]) @ block.design
    own_class = labels == np.arange(scores.shape[1])[:, None]
    return scores, own_class, likelihood.family.label_terms(scores, block.missing)


def _score_variance(covariance: Array, design: Array) -> Array:
    """The covariance (B, c, c, n) of each row's scores, from that of the coefficients."""
    count, width, n = design.shape
    c = covariance.shape[-1] // width
    half = (covariance.reshape(count, -1, width) @ design).reshape(count, c, width, c, n)
    return np.einsum("bikjn,bkn->bijn", half, design)


def _pull(variance: Array, residual: Array, weight: Array) -> Array:
    """How far each row drew its own scores."""
    if residual.shape[1] == 1:
        return variance[:, 0] * residual / (1 + _JITTER - variance * weight)[:, 0]
    variance, weight = np.moveaxis(variance, -1, 1), np.moveaxis(weight, -1, 1)
    unexplained = (1 + _JITTER) * np.eye(residual.shape[1]) - variance @ weight
    return np.linalg.solve(unexplained, variance @ residual.mT[..., None])[..., 0].mT
