"""Random numbers for compiled steps.

SplitMix64 (Steele, Lea and Flood, 2014) computes its n-th output straight from n. So loops over it
vectorise, and a row's numbers do not depend on which thread moves it.
"""

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import inlined

Streams = NDArray[np.uint64]

ZERO, ONE, TWO = np.float32(0), np.float32(1), np.float32(2)
_FRACTION_BITS = 24


@inlined
def uniform_pair(stream: np.uint64, position: int) -> tuple[np.float32, np.float32]:
    """Two numbers in [0, 1), from one position of a stream."""
    bits = stream + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return _fraction(bits), _fraction(bits >> np.uint64(32))


@inlined
def _fraction(bits: np.uint64) -> np.float32:
    return np.float32(np.int32(bits & np.uint64(2**_FRACTION_BITS - 1))) * np.float32(2.0**-_FRACTION_BITS)


@inlined
def clipped(value: np.float32, low: np.float32, high: np.float32) -> np.float32:
    return min(max(value, low), high)
