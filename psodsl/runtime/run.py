"""What both engines offer to the code that drives them."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from psodsl.compiler.pipeline import IDLE_ITERATIONS, Status
from psodsl.runtime.history import History
from psodsl.runtime.result import Result
from psodsl.runtime.setup import Setup

NOT_FINITE = (
    "a formula gave velocities or positions that were not finite, by overflow or by dividing by "
    "zero; those particles were put back inside the box"
)
_REASONS = {
    Status.RUNNING: "The run is not finished.",
    Status.EVALS: "The budget of {evals:,} evaluations is spent.",
    Status.ITERATIONS: "The budget of {t:,} iterations is spent.",
    Status.TARGET: "The target was reached.",
    Status.STOP_RULE: "The spec's stop rule held.",
    Status.STRANDED: f"No particle was inside the box for {IDLE_ITERATIONS:,} iterations.",
    Status.OBJECTIVE_FAILED: "The objective failed.",
    Status.OPERATOR_FAILED: "An operator failed.",
}
_GOOD = (Status.EVALS, Status.ITERATIONS, Status.TARGET, Status.STOP_RULE)


class Run(ABC):
    engine: str

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.history = History(setup.marks)

    @abstractmethod
    def get(self, name: str) -> Any:
        """A field's present value. An array is a view, for the particles that exist."""

    @abstractmethod
    def advance(self, iterations: int) -> None:
        """Runs up to so many iterations. The first call only starts and evaluates the swarm."""

    @property
    def status(self) -> Status:
        return Status(self.get("status"))

    @property
    def done(self) -> bool:
        return self.status != Status.RUNNING

    @property
    def share_done(self) -> float:
        spent = (
            self.get("evals") / self.get("max_evals"),
            self.get("t") / self.get("max_iterations"),
        )
        return float(max(spent))

    def result(self, reason: str | None = None) -> Result:
        """The best so far. ``reason`` says why a run that is not done was left."""
        best, evals, t = float(self.get("best_f")), int(self.get("evals")), int(self.get("t"))
        message = reason or _REASONS[self.status].format(evals=evals, t=t)
        if evals and not math.isfinite(best):
            message = f"The objective was NaN or infinite at all {evals:,} points. {message}"
        return Result(
            x=np.array(self.get("best_x")),
            fun=best,
            nfev=evals,
            nit=t,
            success=self.status in _GOOD and math.isfinite(best),
            message=message,
            seed=self.setup.seed,
            engine=self.engine,
            history=self.history.array(),
        )
