"""Two ways to add up a rule's Hessian: each row's curvature times its design's outer product."""

import numpy as np

from missinglabels.fitting.sample import Block, Samples
from missinglabels.model import scores as sc
from missinglabels.model.scores import Array

_MANY_CLASSES = 4  # from here on, a kept product is used often enough to repay fetching it
_MANY_FEATURES = 7  # and there are enough products to fill a tile
_LEAST_NUMBERS = 64_000  # in a block, so that calling NumPy costs little beside its work
_MOST_KEPT = 16_000_000  # products and curvatures, which take about 128 MB


class Products:
    """The sum for `count` climbs, formed from the design as each block arrives."""

    def __init__(self, samples: Samples, count: int) -> None:
        self.c, width = samples.rule_shape
        self.least_rows = _LEAST_NUMBERS // (self.c**2 * width)
        self.sums = np.zeros((count, self.c * (self.c + 1) // 2, width, width))

    def add(self, block: Block, curvature: Array) -> None:
        self.sums[block.part] += sc.distinct_products(curvature, block.design)

    def matrix(self) -> Array:
        return sc.assembled(self.sums, self.c)


class KeptProducts:
    """The same for one sample, from its `Samples.monomial_pairs`, in half the time.

    Nothing is multiplied until the matrix is asked for.
    """

    least_rows = 800  # of a block, for its products to run at the processor's full speed

    def __init__(self, samples: Samples, count: int) -> None:
        self.samples, self.count = samples, count
        self.waiting: list[tuple[Block, Array]] = []

    def add(self, block: Block, curvature: Array) -> None:
        first, second, _ = sc.pairs(self.samples.g - 2)
        self.waiting.append((block, curvature[:, None, first, second]))

    def matrix(self) -> Array:
        (c, width), tiles = self.samples.rule_shape, self.samples.monomial_pairs
        distinct = c * (c + 1) // 2
        sums = np.zeros((self.count, len(tiles), distinct, tiles.shape[-1]))
        for block, weights in self.waiting:
            sums[block.part] += weights @ tiles[:, block.rows]
        triangles = sums.swapaxes(1, 2).reshape(self.count, distinct, -1)
        return sc.assembled(triangles.take(sc.places(width), axis=-1), c)


def empty_sum(samples: Samples, count: int) -> Products | KeptProducts:
    """The quicker of the two, where memory allows."""
    c, width = samples.rule_shape
    repays = len(samples) == 1 and samples.g >= _MANY_CLASSES and samples.p >= _MANY_FEATURES
    kept = samples.n * (width * (width + 1) + count * c * (c + 1)) / 2
    return (KeptProducts if repays and kept <= _MOST_KEPT else Products)(samples, count)
