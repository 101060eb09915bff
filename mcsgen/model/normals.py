"""NumPy's own normal draws from an SFC64 stream, to rounding, several times faster.

NumPy calls through a pointer for each word and branches on each sign. Here the generator and
Marsaglia and Tsang's ziggurat share one loop, and take the same bits of the same words.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numba import uint64
from numpy.random import SFC64, Generator

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel

LAYERS = 256
TAIL = 3.6541528853610088  # where the lowest layer ends, so that all have one area
MANTISSA = (1 << 52) - 1


@cache
def _ziggurat() -> tuple[Array, Array, Array]:
    """Each layer's signed width for a unit of mantissa, its sure mantissas, and its floor."""
    floor = math.exp(-(TAIL**2) / 2)
    area = TAIL * floor + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths = np.empty(LAYERS)
    widths[0], widths[-1] = area / floor, TAIL  # layer 0 is the lowest, and 1 the highest
    for i in range(LAYERS - 1, 1, -1):
        widths[i - 1] = math.sqrt(-2 * math.log(area / widths[i] + math.exp(-(widths[i] ** 2) / 2)))
    inner = np.concatenate(([TAIL, 0.0], widths[1:-1]))
    floors = np.append(1.0, np.exp(-(widths[1:] ** 2) / 2))
    return np.append(widths, -widths) / 2**52, (inner / widths * 2**52).astype(np.int64), floors


@subkernel
def _advanced(state: Any) -> tuple[Any, Any]:
    """SFC64's next word, and its state after that."""
    a, b, c, counter = state
    word = a + b + counter
    turned = (c << uint64(24)) | (c >> uint64(40))
    return word, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + word, counter + uint64(1))


@subkernel
def _uniform(state: Any) -> tuple[float, Any]:
    word, state = _advanced(state)
    return np.int64(word >> uint64(11)) / 2.0**53, state


@kernel
def _fill(out: Array, words: Array, widths: Array, sure: Array, floors: Array) -> None:
    state, filled = (words[0], words[1], words[2], words[3]), 0
    while filled < len(out):
        word, state = _advanced(state)
        layer, mantissa = word & uint64(LAYERS - 1), np.int64(word >> uint64(9)) & MANTISSA
        x = mantissa * widths[word & uint64(2 * LAYERS - 1)]
        if mantissa >= sure[layer]:
            if layer == 0:
                excess = height = 0.0
                while not 2 * height > excess * excess:
                    first, state = _uniform(state)
                    second, state = _uniform(state)
                    excess, height = -math.log1p(-first) / TAIL, -math.log1p(-second)
                x = -(TAIL + excess) if mantissa >> 8 & 1 else TAIL + excess
            else:
                share, state = _uniform(state)
                floor, roof = floors[layer], floors[layer - uint64(1)]
                if floor + share * (roof - floor) >= math.exp(-0.5 * x * x):
                    continue
        out[uint64(filled)] = x
        filled += 1
    words[0], words[1], words[2], words[3] = state


def standard_normals(rng: Generator, rows: int, columns: int) -> Array:
    """`rng.standard_normal((rows, columns))`, which leaves `rng` where that would."""
    if not isinstance(rng.bit_generator, SFC64):
        return rng.standard_normal((rows, columns))
    out, state = np.empty((rows, columns)), rng.bit_generator.state
    _fill(out.reshape(-1), state["state"]["state"], *_ziggurat())
    rng.bit_generator.state = state
    return out
