"""The arrays behind a Pipeline's fields."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from psodsl.compiler.native import padded
from psodsl.compiler.pipeline import Field
from psodsl.levels import DIMENSION, AnyArray

_ALIGNMENT = 64


@dataclass(frozen=True)
class Sizes:
    most: int  # particles
    dim: int
    width: int = 1  # columns of links
    room: int = 1  # rows of proposals
    turned: bool = True  # if not, the axes are the coordinates, and their matrices have no rows

    def shape(self, field: Field) -> tuple[int, ...]:
        tables = {
            "axes": (self.dim * self.turned, self.dim),
            "matrix": (self.dim, self.dim),
            "links": (self.most, self.width),
            "proposals": (self.room, self.dim),
            "values": (self.room,),
        }
        return tables[field.table] if field.table else field.level.shape(self.most, self.dim)

    def bytes(self, fields: Mapping[str, Field]) -> int:
        return sum(8 * math.prod(self.shape(field)) for field in fields.values())


def allocate(fields: Mapping[str, Field], sizes: Sizes, *, native: bool) -> dict[str, AnyArray]:
    """Zeros, with ``i``, ``j`` and ``dim`` filled in. Native rows are views of padded ones."""
    arrays = {}
    for name, field in fields.items():
        shape, kind = sizes.shape(field), np.int64 if field.integer else np.float64
        if native and (field.level & DIMENSION or field.table in ("axes", "matrix", "proposals")):
            arrays[name] = aligned((*shape[:-1], padded(sizes.dim)), kind)[..., : sizes.dim]
        elif native or not field.temporary:
            arrays[name] = np.zeros(shape, kind)
    for name in {"i", "j"} & arrays.keys():
        arrays[name][:] = np.arange(1, len(arrays[name]) + 1)
    arrays["dim"][...] = sizes.dim
    return arrays


def aligned(shape: tuple[int, ...], kind: type = np.float64) -> AnyArray:
    count = math.prod(shape)
    block: AnyArray = np.zeros(count + _ALIGNMENT // 8, kind)
    start = -block.ctypes.data % _ALIGNMENT // 8
    return block[start : start + count].reshape(shape)
