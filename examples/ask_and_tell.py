"""Keeps the loop in your own hands, as when a batch of points goes to a lab or a job queue."""

import tempfile
from pathlib import Path

import psodsl


def experiment(temperature, minutes):
    """A reaction's yield in per cent, which is greatest at 72 degrees and 35 minutes."""
    return 90 - ((temperature - 72) / 10) ** 2 - ((minutes - 35) / 8) ** 2


optimizer = psodsl.Optimizer(
    "swarm: 12",
    [(20, 100), (5, 120)],
    integrality=[False, True],
    maximize=True,
    max_evals=600,
    seed=1,
)

with tempfile.TemporaryDirectory() as folder:
    state = Path(folder) / "campaign.npz"
    while not optimizer.done:
        points = optimizer.ask()
        optimizer.save(state)  # the program could end here, and the values come days later
        values = [experiment(*point) for point in points]
        optimizer = psodsl.Optimizer.load(state)
        optimizer.tell(values)

result = optimizer.result
print(f"yield {result.fun:.2f} at {result.x[0]:.0f} degrees for {result.x[1]:.0f} minutes")
