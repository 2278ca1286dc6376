"""``minimize``: a spec on a user's function."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from psodsl.errors import SpecWarning
from psodsl.language.resolve import SpecLike, coerce
from psodsl.levels import Array
from psodsl.problems.box import Bounds, read_box
from psodsl.problems.functions import Function
from psodsl.runtime.drive import drive, open_run, reported
from psodsl.runtime.result import Result
from psodsl.runtime.run import NOT_FINITE
from psodsl.runtime.setup import Setup, check_count, chosen_seed


def minimize(
    fun: Callable[..., Any],
    bounds: Bounds,
    spec: SpecLike = "default",
    *,
    seed: int | None = None,
    max_evals: int | None = None,
    vectorized: bool = False,
    engine: str = "numpy",
) -> Result:
    """Minimises ``fun`` within ``bounds``."""
    algorithm = coerce(spec)._algorithm
    for warning in algorithm.warnings:
        warnings.warn(str(warning), SpecWarning, stacklevel=2)
    budget = None if max_evals is None else check_count(max_evals, "max_evals")
    setup = Setup(algorithm, *read_box(bounds), chosen_seed(seed), budget)

    def score(points: Array) -> Array:
        points = points.copy()
        return np.asarray(fun(points) if vectorized else [fun(p) for p in points], float).reshape(
            -1
        )

    run = open_run(setup, fun if engine != "numpy" or isinstance(fun, Function) else score, engine)
    drive(run)
    if run.get("broken"):
        warnings.warn(NOT_FINITE, SpecWarning, stacklevel=2)
    return reported(run.result(), fun)
