"""How many values a quantity has: the language's only notion of shape."""

from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
AnyArray = NDArray[Any]


class Level(IntFlag):
    """The axes along which a value varies. Combining two values is ``|``."""

    SWARM = 0
    PARTICLE = 1
    DIMENSION = 2
    COORD = 3

    @property
    def word(self) -> str:
        return ("swarm", "particle", "dimension", "coord")[self]

    @property
    def phrase(self) -> str:
        each = ("for the whole swarm", "per particle", "per dimension", "per coordinate")
        return f"one value {each[self]}"

    def without(self, axis: "Level") -> "Level":
        return Level(self.value & ~axis.value)

    def shape(self, particles: int, dim: int) -> tuple[int, ...]:
        return ((), (particles,), (dim,), (particles, dim))[self]


SWARM, PARTICLE, DIMENSION, COORD = Level.SWARM, Level.PARTICLE, Level.DIMENSION, Level.COORD
LEVELS = {level.word: level for level in (SWARM, PARTICLE, DIMENSION, COORD)}
