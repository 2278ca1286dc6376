"""Where a test function's optimum is, and how it is turned. The shifts are psodsl's own."""

import numpy as np

from psodsl import streams
from psodsl.errors import InputError
from psodsl.language import nodes
from psodsl.language.nodes import Node
from psodsl.levels import Array

MAX_ROTATED = 10_000


def shifted(seed: int, lo: Array, hi: Array) -> Array:
    """A point in the middle 80% of the box."""
    return lo + (0.1 + 0.8 * streams.uniforms(streams.site_key(seed, "shift"), 0, len(lo))) * (
        hi - lo
    )


def rotation(seed: int, dim: int) -> Array:
    """An orthogonal matrix, uniform among them (Mezzadri 2007). It rests on no numpy generator."""
    if dim > MAX_ROTATED:
        raise InputError(f"a rotation has at most {MAX_ROTATED:,} dimensions, not {dim:,}")
    u, v = streams.uniforms(streams.site_key(seed, "rotate"), 0, 2 * dim * dim).reshape(2, dim, dim)
    q, r = np.linalg.qr(np.sqrt(-2 * np.log1p(-u)) * np.cos(2 * np.pi * v))
    return np.ascontiguousarray(q * np.sign(np.diag(r)))


def separable_minimiser(formula: Node, lo: Array, hi: Array) -> Array | None:
    """The minimiser of plus or minus a sum over coordinates, on ever finer grids in each."""
    sign, total = (-1, formula.args[0]) if formula.op == "neg" else (1, formula)
    if total.op != "sum" or not nodes.known_from(total.args[0], ("x", "j", "dim")):
        return None
    dim, points = len(lo), 2000
    known = {"j": np.arange(1.0, dim + 1), "dim": dim}
    for _ in range(8):
        grid = np.linspace(lo, hi, points)
        best = (sign * nodes.evaluate(total.args[0], {"x": grid, **known})).argmin(0)
        middle, step = grid[best, np.arange(dim)], (hi - lo) / (points - 1)
        lo, hi, points = np.maximum(middle - step, lo), np.minimum(middle + step, hi), 50
    return (lo + hi) / 2
