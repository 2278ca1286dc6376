"""What a run gives back."""

from dataclasses import dataclass, field

from psodsl.levels import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The best point that was evaluated, and how the run went.

    ``history`` has a row ``(evaluations, best value)`` for each improvement, thinned in a long run.
    """

    x: Array
    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    seed: int
    engine: str
    history: Array = field(repr=False)
