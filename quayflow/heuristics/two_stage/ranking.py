"""Sorting a population's keys, which is most of the work of stage 1."""

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import lean_kernel

# A key in the upper half, and its task in the lower.
Packed = NDArray[np.int64]

TASK_MASK = 2**32 - 1
_TASK_BITS = 32
_ALL_BUT_SIGN = 2**31 - 1

_DIGITS = 3
_DIGIT_BITS = 11
_DIGIT_MASK = 2**_DIGIT_BITS - 1
# NumPy's sort is quicker on short rows. At 2,500 keys it takes three times as long.
_RADIX_SORT_FROM = 500


def ranked(keys: NDArray[np.float32]) -> Packed:
    """Each row by falling key, and then by task. `& TASK_MASK` gives the tasks."""
    packed = np.empty(keys.shape, np.int64)
    _pack(keys.view(np.int32), packed)
    if keys.shape[1] < _RADIX_SORT_FROM:
        packed.sort()
    else:
        _radix_sort(packed, np.empty((2, keys.shape[1]), np.int64), np.empty(_DIGIT_MASK + 1, np.uint32))
    return packed


@lean_kernel
def _pack(key_bits: NDArray[np.int32], packed: Packed) -> None:
    """Floats that are not negative are in the same order as their bits."""
    for row in range(key_bits.shape[0]):
        for task in range(key_bits.shape[1]):
            packed[row, task] = (~key_bits[row, task] & _ALL_BUT_SIGN) << _TASK_BITS | task


@lean_kernel
def _radix_sort(packed: Packed, spare: Packed, place: NDArray[np.uint32]) -> None:
    """Each pass is stable and the tasks begin in order, so only the keys' digits need one."""
    for row in range(packed.shape[0]):
        source = packed[row]
        for digit in range(_DIGITS):
            target = packed[row] if digit == _DIGITS - 1 else spare[digit]
            shift = _TASK_BITS + digit * _DIGIT_BITS
            place[:] = 0
            for item in source:
                place[item >> shift & _DIGIT_MASK] += 1
            taken = 0
            for value in range(len(place)):
                place[value], taken = taken, taken + place[value]
            for item in source:
                value = item >> shift & _DIGIT_MASK
                target[place[value]] = item
                place[value] += 1
            source = target
