"""The numbers that a NumPy generator on SFC64 draws, to the last bit, in under half the time.

NumPy keeps the state in memory and calls through a pointer for each number, and its ziggurat
branches on a random sign. Here the state stays in registers, and the sign is a factor.
"""

import math

import numpy as np
from numba.np.random import _constants as ziggurat

from ocogym.support.arrays import Array
from ocogym.support.compiling import inner, kernel

Word = np.uint64
State = tuple[Word, Word, Word, Word]

# By layer: its width, the bell's height at its edge, and the sizes that lie wholly under the bell.
WIDTHS, HEIGHTS, CORES = ziggurat.wi_double, ziggurat.fi_double, ziggurat.ki_double
TAIL, INVERSE_TAIL = ziggurat.ziggurat_nor_r, ziggurat.ziggurat_nor_inv_r


def uniforms(generator: np.random.Generator, rows: int, columns: int) -> Array:
    """`generator.random((rows, columns))`"""
    return _draw(generator, False, np.empty((rows, columns)))


def normals(generator: np.random.Generator, rows: int, columns: int) -> Array:
    """`generator.standard_normal((rows, columns))`"""
    return _draw(generator, True, np.empty((rows, columns)))


def _draw(generator: np.random.Generator, is_normal: bool, numbers: Array) -> Array:
    state = generator.bit_generator.state
    _fill(state["state"]["state"], is_normal, numbers.ravel())
    generator.bit_generator.state = state
    return numbers


@kernel
def _fill(words: Array, is_normal: bool, numbers: Array) -> None:
    state = words[0], words[1], words[2], words[3]
    for i in range(len(numbers)):
        numbers[i], state = _normal(state) if is_normal else _uniform(state)
    words[0], words[1], words[2], words[3] = state


@inner
def _word(state: State) -> tuple[Word, State]:
    a, b, c, counter = state
    word, turned = a + b + counter, c << Word(24) | c >> Word(40)
    return word, (b ^ b >> Word(11), c + (c << Word(3)), turned + word, counter + Word(1))


@inner
def _uniform(state: State) -> tuple[float, State]:
    word, state = _word(state)
    return float(np.int64(word >> Word(11))) * 2.0**-53, state


@inner
def _normal(state: State) -> tuple[float, State]:
    """A word's low 8 bits choose a layer, the next its sign, and 52 more a point along it."""
    while True:
        word, state = _word(state)
        layer, size = word & Word(255), word >> Word(9) & Word(2**52 - 1)
        x = np.int64(size) * WIDTHS[layer] * (1 - 2 * np.int64(word >> Word(8) & Word(1)))
        if size < CORES[layer]:
            return x, state
        while layer == 0:
            along, state = _uniform(state)
            up, state = _uniform(state)
            beyond = -INVERSE_TAIL * math.log1p(-along)
            if -2 * math.log1p(-up) > beyond * beyond:
                return (TAIL + beyond) * (-1 if size & Word(256) else 1), state
        up, state = _uniform(state)
        if (HEIGHTS[layer - Word(1)] - HEIGHTS[layer]) * up + HEIGHTS[layer] < math.exp(-x * x / 2):
            return x, state
