"""One run as a study keeps it: small, whatever the budget, and never an exception."""

import math
from dataclasses import dataclass, field

import numpy as np

from psodsl.errors import PsodslError
from psodsl.levels import Array, Integers
from psodsl.studies.trials import Outcome, Trial, run_trial

_EVEN, _LOGARITHMIC = 100, 25  # the points in a run at which its best error is kept


@dataclass(frozen=True, eq=False)
class Record:
    fun: float = math.inf
    error: float = math.inf
    nfev: int = 0
    x: Array = field(default_factory=lambda: np.empty(0))
    hits: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    curve: Array = field(default_factory=lambda: np.empty((0, 2)))  # rows of (evaluations, error)
    broken: bool = False
    failure: str | None = None

    def errors_at(self, evals: Array) -> Array:
        """The best error after each count of evaluations. Ask at the checkpoints."""
        return np.append(math.inf, self.curve[:, 1])[self.curve[:, 0].searchsorted(evals, "right")]


def checkpoints(budget: int) -> Array:
    return np.unique(np.ceil(np.linspace(0, budget, _EVEN + 1)[1:]))


def attempt(trial: Trial) -> Record:
    try:
        found = run_trial(trial)
    except PsodslError as error:
        return Record(failure=str(error))
    except (Exception, SystemExit) as error:
        return Record(failure=f"{type(error).__name__}: {error}")
    return Record(
        found.fun, found.error, found.nfev, found.x, found.hits, _thinned(found), found.broken
    )


def _thinned(found: Outcome) -> Array:
    """The improvements that stand at a checkpoint or first pass a mark, and then the run's end."""
    evals, errors = found.history.T
    if not len(evals):
        return found.history
    budget = found.trial.max_evals or found.nfev
    moments = np.append(checkpoints(budget), np.geomspace(1, budget, _LOGARITHMIC))
    standing = evals.searchsorted(moments, "right") - 1
    passing = (-errors).searchsorted(-np.array(found.trial.marks))
    kept = found.history[np.unique(np.append(standing, passing).clip(0, len(evals) - 1))]
    curve = np.vstack([kept[kept[:, 0] < found.nfev], [found.nfev, found.error]])
    # The final error is worked out again in numpy, which may round above the native engine's.
    curve[:, 1] = np.maximum(curve[:, 1], found.error)
    return curve
