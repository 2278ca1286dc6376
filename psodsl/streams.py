"""Counter-based random numbers: a draw is a pure function of seed, site and counters.

Everything is one step, ``child(key, counter)``: output number ``counter`` of a SplitMix64
generator (Steele, Lea and Flood 2014) that was seeded with ``key``. A site's key comes from the
seed, an iteration's key from the site's, and each number from the iteration's.
"""

import math
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from psodsl.errors import InputError
from psodsl.levels import Array

GOLDEN = 0x9E3779B97F4A7C15
MIX_1 = 0xBF58476D1CE4E5B9
MIX_2 = 0x94D049BB133111EB
ONE = 0x3FF0000000000000  # the bits of 1.0: under 52 random bits they make a number in [1, 2)
_MASK = 2**64 - 1
_BLOCK = 16384  # numbers drawn ahead at one site: amortises numpy's call overhead, stays in cache

_Words = NDArray[np.uint64]
_GOLDEN, _MIX_1, _MIX_2, _ONE = (np.uint64(word) for word in (GOLDEN, MIX_1, MIX_2, ONE))


def child(key: int, counter: int) -> int:
    z = (key + (counter + 1) * GOLDEN) & _MASK
    z = ((z ^ (z >> 30)) * MIX_1) & _MASK
    z = ((z ^ (z >> 27)) * MIX_2) & _MASK
    return z ^ (z >> 31)


def site_key(seed: int, site: str) -> int:
    """A site's key, as a signed integer so that it can be stored in an int64."""
    digest = blake2b(f"{seed}/{site}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def check_seed(seed: object, what: str = "seed") -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"{what} must be a whole number, 0 or more, not {seed!r}")
    return int(seed)


def whole(counter: float) -> int:
    """Any number as a counter, as the native engine converts it."""
    return 0 if math.isnan(counter) else math.floor(min(max(counter, -(2**63)), 2**63 - 1))


def uniform(key: int, counter: int) -> float:
    return (child(key, counter) >> 12) * 2.0**-52


def uniforms(key: int, first: int, count: int) -> Array:
    """``uniform(key, k)`` for ``count`` values of k from ``first``."""
    return _unit(_mix(_offsets(first, count) + np.uint64(key & _MASK)))


def _offsets(first: int, count: int) -> _Words:
    return (np.arange(count, dtype=np.uint64) + np.uint64((first + 1) & _MASK)) * _GOLDEN


def _mix(z: _Words) -> _Words:
    shifted = z >> 30
    z ^= shifted
    z *= _MIX_1
    z ^= np.right_shift(z, 27, out=shifted)
    z *= _MIX_2
    z ^= np.right_shift(z, 31, out=shifted)
    return z


def _unit(z: _Words) -> Array:
    z >>= 12
    z |= _ONE
    numbers = z.view(np.float64)
    numbers -= 1.0
    return numbers


@dataclass(slots=True)
class Stream:
    """One site's draws. It computes ahead along the last counter, which changes no number."""

    key: int
    _block: Array | None = None
    _outer: tuple[int, ...] = ()
    _shape: tuple[int, ...] = ()
    _elements: _Words | None = None
    _first: int = 0
    _length: int = 0
    _used: int = 0

    def draw(self, shape: tuple[int, ...], outer: tuple[int, ...], counter: int) -> Array:
        at = counter - self._first
        if not 0 <= at < self._length or shape != self._shape or outer != self._outer:
            self._refill(shape, outer, counter)
            at = 0
        self._used = at + 1
        return self._block[at]  # type: ignore[index, no-any-return]

    def _refill(self, shape: tuple[int, ...], outer: tuple[int, ...], counter: int) -> None:
        if shape != self._shape or self._elements is None:
            self._elements, self._length = _offsets(0, math.prod(shape)), 1
        elif outer == self._outer and counter == self._first + self._length:
            self._length = max(1, min(2 * self._length, _BLOCK // len(self._elements)))
        else:
            self._length = max(1, self._used)
        key = self.key
        for outer_counter in outer:
            key = child(key, outer_counter)
        keys = np.array([[child(key, counter)]], np.uint64)
        if self._length > 1:
            keys = _mix(_offsets(counter, self._length) + np.uint64(key & _MASK))[:, None]
        words = keys + self._elements
        for first in range(0, words.shape[1], _BLOCK):  # a piece at a time, to stay in the cache
            _unit(_mix(words[:, first : first + _BLOCK]))
        self._block = words.view(np.float64).reshape(self._length, *shape)
        self._shape, self._outer, self._first = shape, outer, counter
