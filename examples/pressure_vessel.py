"""The cheapest cylindrical pressure vessel (Sandgren 1990), with constraints and integers.

The shell and the heads are rolled from plates that come in sixteenths of an inch. The least
possible cost is 6059.714335 (Yang, Huyck, Karamanoglu and Khan 2013).
"""

from math import pi

import psodsl

BEST_KNOWN = 6059.714335
SIXTEENTH = 0.0625
BOUNDS = [(1, 99), (1, 99), (10, 200), (10, 200)]  # two thicknesses, the radius and the length


def cost(x):
    shell, head, radius, length = x[0] * SIXTEENTH, x[1] * SIXTEENTH, x[2], x[3]
    return (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * shell**2 * length
        + 19.84 * shell**2 * radius
    )


def limits(x):
    """Each must be at most 0. They are scaled alike, because violations are added up."""
    shell, head, radius, length = x[0] * SIXTEENTH, x[1] * SIXTEENTH, x[2], x[3]
    volume = pi * radius**2 * length + 4 / 3 * pi * radius**3
    return [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000]


if __name__ == "__main__":
    # Each pair of thicknesses has a minimum of its own, so a swarm that has settled starts again.
    result = psodsl.minimize(
        cost,
        BOUNDS,
        "topology: ring; swarm: 20; restart: stall > 30",
        constraints=limits,
        integrality=[True, True, False, False],
        max_evals=80_000,
        seed=1,
    )
    shell, head, radius, length = result.x
    print(f"shell {shell:.0f}/16, heads {head:.0f}/16, radius {radius:.4f}, length {length:.4f}")
    print(f"feasible   {result.feasible}")
    print(f"cost       {result.fun:.2f}")
    print(f"best known {BEST_KNOWN:.2f}")
