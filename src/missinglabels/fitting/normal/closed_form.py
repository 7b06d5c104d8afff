"""Ordinary discriminant analysis, which uses the labelled rows alone."""

import numpy as np

from missinglabels.fitting.normal.family import COLLAPSED
from missinglabels.fitting.sample import Samples
from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, Integers, Mask


def discriminant_analysis(samples: Samples, labels: Integers) -> tuple[Array, Mask]:
    """The maximum-likelihood rule (B, c, K) for these labels (B, n), and where it exists."""
    design = samples.linear(samples.design)
    members = [design * (labels == k)[:, None] @ design.mT for k in range(samples.g)]
    products = np.stack(members, axis=1)
    exists = (products[..., 0, 0] > 0).all(axis=1)
    counts = np.maximum(products[..., 0, 0], 1.0)
    priors = counts / counts.sum(axis=1, keepdims=True)
    means = products[..., 0, 1:] / counts[..., None]
    covariances = products[..., 1:, 1:] / counts[..., None, None] - sc.outer(means, means)
    if not samples.quadratic:
        covariances = (priors[..., None, None] * covariances).sum(axis=1, keepdims=True)
    exists &= np.linalg.eigvalsh(covariances).min(axis=(1, 2)) > COLLAPSED
    covariances[~exists] = np.eye(samples.p)
    return sc.coefficients(priors, means, covariances), exists
