"""Bounds, checked before anything is evaluated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psodsl.errors import InputError
from psodsl.levels import Array

Bounds = Sequence[Sequence[float]] | Any  # or scipy.optimize.Bounds


def read_box(bounds: Bounds, what: str = "bounds") -> tuple[Array, Array]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub))
    if box := _well_formed(bounds):
        return box
    if hasattr(bounds, "__array__"):
        bounds = np.asarray(bounds).tolist()
    try:
        pairs = [] if isinstance(bounds, str) else list(bounds)
    except TypeError:
        pairs = []
    if not pairs:
        raise InputError(f"{what} must be one (lo, hi) pair for each variable, not {bounds!r}")
    lo, hi = np.array(
        [_pair(pair, f"{what}[{k}], of variable {k + 1}") for k, pair in enumerate(pairs)]
    ).T
    return lo.copy(), hi.copy()


def _well_formed(bounds: Bounds) -> tuple[Array, Array] | None:
    """The quick way, for a million variables. Anything doubtful is read pair by pair."""
    try:
        table = np.asarray(bounds)
    except ValueError:
        return None
    if table.dtype.kind not in "fiu" or table.shape[1:] != (2,) or not len(table):
        return None
    lo, hi = table[:, 0].astype(float), table[:, 1].astype(float)
    with np.errstate(all="ignore"):
        return (lo, hi) if (np.isfinite(hi - lo) & (lo <= hi)).all() else None


def _pair(pair: Any, where: str) -> tuple[float, float]:
    try:
        lo, hi = map(float, () if isinstance(pair, str) else pair)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{where}, must be a (lo, hi) pair of numbers, not {pair!r}") from None
    if not np.isfinite(hi - lo):
        raise InputError(f"{where}, must be finite and a finite width apart, not ({lo:g}, {hi:g})")
    if lo > hi:
        raise InputError(f"{where}, are reversed: {lo:g} is above {hi:g}")
    return lo, hi
