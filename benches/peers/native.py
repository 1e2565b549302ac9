"""Numba kernels, run on threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from peers import THREADS

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")

Array = NDArray[np.float64]

_POOL = ThreadPoolExecutor(THREADS)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile for speed: free to reorder sums, without checks for division by zero, and without the GIL."""
    return cast("Callable[P, R]", numba.njit(function, fastmath=True, error_model="numpy", nogil=True))


def on_threads(work: Callable[[T], R], shares: Iterable[T]) -> list[R]:
    """Used in place of `prange`, whose threads cannot each have one of NumPy's fast generators."""
    return list(_POOL.map(work, shares))


def generators() -> list[np.random.Generator]:
    return np.random.default_rng(1).spawn(THREADS)
