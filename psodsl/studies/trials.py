"""One run of a study as plain data, and a stream of them on all cores."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from psodsl.language.resolve import parse
from psodsl.levels import Array, Integers
from psodsl.problems.box import read_box
from psodsl.problems.functions import Function
from psodsl.runtime.drive import drive, open_run, reported
from psodsl.runtime.setup import Setup
from psodsl.studies.bbob import Bbob, is_bbob


@dataclass(frozen=True)
class Problem:
    """A built-in function, a formula or ``bbob_f1`` to ``bbob_f24``, placed in a box."""

    function: str
    dim: int
    bounds: tuple[float, float] | None = None
    init: tuple[float, float] | None = None
    shift: int | None = None
    rotate: int | None = None
    optimum: tuple[float, ...] | None = None
    instance: int | None = None  # of a BBOB function; the first if not given


@dataclass(frozen=True)
class Trial:
    spec: str  # the resolved text, so that a worker needs no files
    problem: Problem
    seed: int
    engine: str
    max_evals: int | None = None
    marks: tuple[float, ...] = ()  # errors whose first hit is wanted


@dataclass(frozen=True)
class Outcome:
    trial: Trial
    fun: float
    error: float  # above the minimum, or the value itself where the minimum is not known
    x: Array
    nfev: int
    hits: Integers  # for each mark, the evaluation that first reached it, or 0
    history: Array  # rows of (evaluations, error)


def best_engine(problem: Problem | None = None) -> str:
    """Native, if it is installed and the problem, when one is given, needs no Python."""
    in_python = problem is not None and is_bbob(problem.function)
    return "native" if find_spec("numba") and not in_python else "numpy"


_spec = lru_cache(maxsize=512)(parse)


@lru_cache(maxsize=64)
def objective(problem: Problem) -> Function | Bbob:
    if is_bbob(problem.function):
        return Bbob(problem.function, problem.dim, problem.instance or 1, problem.bounds)
    place: dict[str, Any] = {
        "shift": problem.shift,
        "rotate": problem.rotate,
        "optimum": problem.optimum,
    }
    return Function(problem.function, problem.dim, box=problem.bounds, **place)


def run_trial(trial: Trial) -> Outcome:
    problem, function = trial.problem, objective(trial.problem)
    minimum = function.minimum or 0.0
    setup = Setup(
        _spec(trial.spec)._algorithm,
        *read_box(function.bounds),
        trial.seed,
        trial.max_evals,
        target=-math.inf,
        init=read_box([problem.init] * problem.dim) if problem.init else None,
        marks=np.array(trial.marks) + minimum,
    )
    drive(run := open_run(setup, function, trial.engine))
    result = reported(run.result(), function)
    history = result.history - [0, minimum]
    return Outcome(
        trial, result.fun, result.fun - minimum, result.x, result.nfev, run.history.hits(), history
    )


def run_trials(
    trials: Iterable[Trial], workers: int = -1, run: Callable[[Trial], Outcome] = run_trial
) -> Iterator[Outcome]:
    """Outcomes as they finish, in no fixed order. ``workers`` of -1 is one for each core."""
    from joblib import Parallel, delayed

    yield from Parallel(workers, return_as="generator_unordered")(delayed(run)(t) for t in trials)
