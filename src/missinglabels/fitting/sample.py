"""Samples in the form the likelihoods need: rescaled, with their sufficient statistics."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, Integers

UNLABELLED = -1
_TILE = 32  # columns of a matrix so narrow that BLAS multiplies it without first copying it
_MOST_INFLATION = 1e4  # a variance inflation factor above which whitening is done twice


class Block(NamedTuple):
    """Some rows of some samples."""

    part: slice  # which entries of the index
    rows: slice
    design: Array
    missing: Array


@dataclass(frozen=True)
class Samples:
    """B samples of n rows, with features z of mean zero and unit variance: x = centre + root z."""

    design: Array  # (B, K, n) monomials of z
    labels: Integers  # (B, n)
    missing: Array  # (B, n), 1.0 where the label is missing
    labelled: Array  # (B, g, K) monomials summed over the labelled rows of each class
    unlabelled: Array  # (B, K) and over the rest
    centre: Array  # (B, p)
    root: Array  # (B, p, p)
    ridge: Array  # (B, p, p) what shrinkage adds to the covariance of z

    def __len__(self) -> int:
        return len(self.design)

    @property
    def n(self) -> int:
        return self.design.shape[-1]

    @property
    def p(self) -> int:
        return self.centre.shape[-1]

    @property
    def g(self) -> int:
        return self.labelled.shape[1]

    @property
    def quadratic(self) -> bool:
        return self.design.shape[1] > self.p + 1

    @property
    def rule_shape(self) -> tuple[int, int]:
        """(c, K): the shape of one sample's discriminant coefficients."""
        return self.g - 1, self.design.shape[1]

    @property
    def rule_size(self) -> int:
        return (self.g - 1) * self.design.shape[1]

    @property
    def n_missing(self) -> Array:
        """Unlabelled rows (B,)."""
        return self.unlabelled[:, 0]

    @property
    def n_labelled(self) -> Array:
        """Labelled rows of each class (B, g)."""
        return self.labelled[..., 0]

    @cached_property
    def monomial_pairs(self) -> Array:
        """The product of each pair of a lone sample's monomials, cut into tiles (., n, 32).

        The pairs are in the order of `scores.pairs`, and begin again to fill the last tile.
        """
        (design,) = self.design
        first, second, _ = sc.pairs(len(design) - 1)
        tiles = np.empty((ceil(len(first) / _TILE), self.n, _TILE))
        in_each = np.resize(np.arange(len(first)), (len(tiles), _TILE))
        for tile, chosen in zip(tiles, in_each, strict=True):
            tile[:] = (design[first[chosen]] * design[second[chosen]]).T
        return tiles

    def rows(self, index: Integers) -> tuple[Array, Array]:
        """Design and missingness of the indexed samples. One sample's are not copied."""
        if len(index) == 1:
            only = slice(index[0], index[0] + 1)
            return self.design[only], self.missing[only]
        return self.design.take(index, axis=0), self.missing.take(index, axis=0)

    def linear(self, design: Array) -> Array:
        """(1, z) from monomials (B, K, .)."""
        if not self.quadratic:
            return design
        return design[:, : self.p + 1] / sc.pairs(self.p).weight[: self.p + 1, None]

    def features(self, index: Integers) -> Array:
        """z (B, p, n) of the indexed samples."""
        design, _ = self.rows(index)
        return self.linear(design)[:, 1:]

    def in_own_units(self, beta: Array) -> Array:
        """Discriminant coefficients (B, ., K) as polynomials in the features."""
        inverse = np.linalg.inv(self.root)
        change = np.zeros((len(self), self.p + 1, self.p + 1))
        change[:, 0, 0], change[:, 1:, 1:] = 1.0, inverse
        change[:, 1:, :1] = -inverse @ self.centre[..., None]
        if not self.quadratic:
            return beta @ change
        return sc.pack(change.mT[:, None] @ sc.unpack(beta, self.p) @ change[:, None])


def whitened(
    X: Array, labels: Integers, g: int, quadratic: bool, shrinkage: float = 0.0
) -> Samples:
    """Give unit covariance to features (B, n, p), whose labels are 0 to g - 1 or `UNLABELLED`.

    Shrinkage adds that multiple of each feature's variance to the second moments. This is a
    penalty that is linear in the classes' precision matrices, so nothing downstream changes.
    """
    count, n, p = X.shape
    design = sc.monomials(X.mT, False)
    z = design[:, 1:]
    centre = z.mean(axis=-1)
    z -= centre[..., None]
    root, ridge = np.eye(p), None
    for _ in range(2):  # a second pass repairs the rounding of nearly collinear features
        spread = z @ z.mT / n
        variances = spread.diagonal(axis1=1, axis2=2)
        if ridge is None:
            ridge = shrinkage * variances[:, None] * np.eye(p)
        factor = np.linalg.cholesky(spread + ridge)
        inverse = np.linalg.inv(factor)
        for start in range(0, n, sc.ROWS_AT_ONCE):
            part = z[..., start : start + sc.ROWS_AT_ONCE]
            part[:] = inverse * part if p == 1 else inverse @ part
        root, ridge = root @ factor, inverse @ ridge @ inverse.mT
        if (inverse**2 * variances[:, None]).max() < _MOST_INFLATION:
            break
    assert ridge is not None
    if quadratic:
        design = sc.monomials(z, True)
    samples = _summed(design, labels, g, centre, root, ridge)
    if quadratic:
        extra = sc.bordered(np.zeros(count), np.zeros((count, p)), ridge)
        samples.labelled[:] += n / g * sc.pack(extra)[:, None]
    return samples


def standardised(X: Array, labels: Integers, g: int) -> Samples:
    """As `whitened`, but each feature is scaled by itself, so that they may be collinear."""
    count, n, p = X.shape
    design = sc.monomials(X.mT, False)
    z = design[:, 1:]
    centre = z.mean(axis=-1)
    z -= centre[..., None]
    scale = np.sqrt(np.vecdot(z, z) / n)
    z /= scale[..., None]
    return _summed(design, labels, g, centre, scale[:, None] * np.eye(p), np.zeros((count, p, p)))


def _summed(
    design: Array, labels: Integers, g: int, centre: Array, root: Array, ridge: Array
) -> Samples:
    groups = (labels[:, None] == np.array([*range(g), UNLABELLED])[:, None]).astype(float)
    sums = groups @ design.mT
    return Samples(
        design, labels, groups[:, g].copy(), sums[:, :g], sums[:, g], centre, root, ridge
    )
