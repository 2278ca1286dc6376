"""Adds `refine: compass` to psodsl. Install this folder with pip to use it."""

from pydantic import Field

from psodsl.operators import Operator, Swarm, copy, operator, state


@operator("refine")
class Compass(Operator):
    """Tries a step each way along every coordinate of `gbest`, and shrinks the step if all fail.

    Kolda, Lewis and Torczon 2003.
    """

    first_step: float = Field(0.1, gt=0, description="The step at the start, over the box's width")
    shrink: float = Field(0.5, gt=0, lt=1, description="The step's factor after a failure")

    length: float = state()
    to_beat: float = state()
    asked: int = state()

    def width(self, n: int, dim: int) -> int:
        return 2 * dim

    def start(self, s: Swarm) -> None:
        self.length = self.first_step

    def propose(self, s: Swarm) -> int:
        if self.asked:
            return 0
        for j in range(s.dim):
            for side in range(2):
                point = s.proposals[2 * j + side]
                copy(point, s.gbest)
                point[j] += (2 * side - 1) * self.length * (s.hi[j] - s.lo[j])
        self.asked, self.to_beat = 1, s.gbest_f
        return 2 * s.dim

    def step(self, s: Swarm) -> None:
        self.asked = 0
        if s.gbest_f >= self.to_beat:
            self.length *= self.shrink
