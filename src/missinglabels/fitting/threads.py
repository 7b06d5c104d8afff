"""Holding linear algebra to one thread."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

_pools = cache(ThreadpoolController)  # finding the libraries is slow


def one_thread() -> AbstractContextManager[object]:
    """Within it, sums are made in one order, and NumPy's and SciPy's threads do not compete."""
    return _pools().limit(limits=1)
